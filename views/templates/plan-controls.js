// Zooming, dragging, hovering and choosing.
const details = byId("details");
let frameRequested = false;
let drag = null;

function redraw() {
  if (frameRequested) return;
  frameRequested = true;
  requestAnimationFrame(() => {
    frameRequested = false;
    draw();
  });
}

function setRange(from, span) {
  view.from = Math.min(Math.max(0, from), wholeSpan - span);
  view.to = view.from + span;
  redraw();
}

function zoom(factor, anchor = (view.from + view.to) / 2) {
  const span = view.to - view.from;
  const wanted = Math.min(wholeSpan, Math.max(wholeSpan / 5000, span * factor));
  setRange(anchor - ((anchor - view.from) * wanted) / span, wanted);
}

function chooseJob(index) {
  view.job = index;
  view.followed = new Set(index === null ? [] : [index]);
  // A set's loop also visits what is added to it, so this finds the parts of parts.
  for (const job of view.followed) for (const [part] of plan.jobs[job].needs) view.followed.add(part);
  byId("job").value = index ?? "";
  redraw();
}

function barAt({ offsetX: x, offsetY: y }) {
  const row = plan.rows.find((row) => y >= row.top && y <= row.top + row.height);
  if (!row || x < LEFT) return null;
  const within = (slack) => row.bars.findLast((bar) => xOf(bar.start) - slack <= x && x <= xOf(bar.end) + slack);
  const bar = within(0) ?? within(2);
  return bar ? { row, bar } : null;
}

function namesOf(jobs) {
  const names = [...new Set(jobs)].map((job) => plan.jobs[job].name);
  return names.slice(0, 6).join(", ") + (names.length > 6 ? ` and ${names.length - 6} more` : "");
}

function describeJob(job) {
  return [
    `The job is done at ${showMoment(job.finish)}`,
    job.due !== null && `It is due at ${showMoment(job.due)}`,
    job.needs.length && `It needs ${namesOf(job.needs.map(([part]) => part))}`,
    job.causes && `Late by ${showLength(job.finish - job.due)}, held up by: ${job.causes}`,
  ];
}

function describe({ row, bar }) {
  const job = plan.jobs[bar.job];
  const what = {
    operation: () => `${job.name}, operation ${bar.operation}, on ${bar.machine}${row.group === "crew" ? `, with ${row.label}` : ""}`,
    wait: () => `${job.name} must wait after operation ${bar.operation}; ${row.label} is free`,
    loaded: () => `${row.label} carries ${job.name} from ${bar.origin} to ${bar.target}`,
    empty: () => `${row.label} drives empty from ${bar.origin} to ${bar.target}`,
    charge: () => `${row.label} charges at ${bar.target}`,
    plug: () => `${row.label} waits for a plug at ${bar.target}`,
    closed: () => `${row.label} is closed`,
    setup: () => `${row.label} is set up from ${bar.detail[0]} to ${bar.detail[1]}`,
    pause: () => `${job.name}, operation ${bar.operation}, pauses while ${bar.machine} is closed`,
  };
  if (row.group === "job") return [job.name, ...describeJob(job)].filter(Boolean).join("\n");
  const [start, end] = bar.whole ?? [bar.start, bar.end];
  return [
    what[bar.kind](),
    `${showMoment(start)} to ${showMoment(end)} (${showLength(end - start)})`,
    row.battery && bar.detail !== null && `Battery afterwards: ${show(bar.detail)}`,
    ...(job ? describeJob(job) : []),
    bar.critical && "On the critical path",
  ].filter(Boolean).join("\n");
}

function hover(event) {
  const found = barAt(event);
  details.hidden = !found;
  if (!found) return;
  details.textContent = describe(found);
  details.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - 350))}px`;
  details.style.top = `${Math.min(event.clientY + 16, innerHeight - details.offsetHeight - 6)}px`;
}

chart.addEventListener("wheel", (event) => {
  if (event.offsetX < LEFT) return; // Over the names, the wheel scrolls the page.
  event.preventDefault();
  details.hidden = true;
  zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), timeAt(event.offsetX));
}, { passive: false });

chart.addEventListener("pointerdown", (event) => {
  drag = { x: event.clientX, from: view.from, moved: false };
  chart.setPointerCapture(event.pointerId);
});
chart.addEventListener("pointermove", (event) => {
  if (!drag) return hover(event);
  const span = view.to - view.from;
  drag.moved ||= Math.abs(event.clientX - drag.x) > 3;
  details.hidden = true;
  setRange(drag.from - ((event.clientX - drag.x) / plotWidth) * span, span);
});
chart.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) {
    const job = barAt(event)?.bar.job ?? null;
    chooseJob(job === view.job ? null : job);
  }
  drag = null;
});
chart.addEventListener("pointercancel", () => (drag = null));
chart.addEventListener("pointerleave", () => (details.hidden = true));

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

function showPlan(data) {
  plan = data;
  layOut();
  byId("summary").replaceChildren(...plan.summary.flatMap(([label, text]) => [element("dt", label), element("dd", text)]));
  const shares = plan.path.map(([what, time]) => `${what} ${show(time)} (${Math.round((100 * time) / (plan.makespan || 1))}%)`);
  byId("path").replaceChildren(...["The makespan is decided by this chain:", ...shares].map((text) => element("span", text)));
  Object.assign(view, { from: 0, to: wholeSpan });
  draw();
}

byId("job").addEventListener("change", ({ target }) => chooseJob(target.value === "" ? null : Number(target.value)));
byId("critical").addEventListener("change", ({ target }) => {
  view.critical = target.checked;
  byId("path").hidden = !target.checked;
  redraw();
});
byId("zoom-in").addEventListener("click", () => zoom(0.5));
byId("zoom-out").addEventListener("click", () => zoom(2));
byId("reset").addEventListener("click", () => setRange(0, wholeSpan));
addEventListener("resize", redraw);
showPlan(JSON.parse(byId("plan").textContent));
plan.jobs.forEach((job, index) => byId("job").add(new Option(job.name, index)));
