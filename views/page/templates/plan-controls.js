// Zooming, dragging, hovering, choosing and filtering.
const details = byId("details");
const MOST_SUGGESTIONS = 2000;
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
  view.from = Math.min(Math.max(plan.start, from), plan.start + wholeSpan - span);
  view.to = view.from + span;
  const slack = span / 1000;
  if (view.day && (view.from < view.day.from - slack || view.to > view.day.to + slack)) {
    view.day = null;
    byId("day").value = "";
    applyFilters();
  }
  redraw();
}

function zoom(factor, anchor = (view.from + view.to) / 2) {
  const span = view.to - view.from;
  const wanted = Math.min(wholeSpan, Math.max(wholeSpan / 5000, span * factor));
  setRange(anchor - ((anchor - view.from) * wanted) / span, wanted);
}

// By its name, so that in a comparison it is followed in both plans.
function chooseJob(name) {
  view.job = name;
  view.followed = withParts(plan.jobs.filter((job) => job.name === name));
  redraw();
}

function applyFilters() {
  const jobs = filterRows({ job: byId("job").value, machine: byId("machine").value, late: byId("late").checked });
  const names = new Set(jobs.map((job) => job.name));
  chooseJob(view.wanted && names.size === 1 ? jobs[0].name : null);
  const isFiltered = shownRows.length < plan.rows.length;
  byId("count").textContent = isFiltered ? `${shownRows.length} of ${plan.rows.length} rows` : "";
  // A shorter list might otherwise lie wholly above the window.
  if (scrolled() > 0) scrollBy(0, -scrolled());
}

function chooseDay(index) {
  view.day = daysOfPlan()[index] ?? null;
  const from = Math.max(plan.start, view.day?.from ?? -Infinity);
  const to = Math.min(plan.start + wholeSpan, view.day?.to ?? Infinity);
  setRange(from, to - from);
  applyFilters();
}

function barAt({ offsetX: x, offsetY }) {
  const y = offsetY + scrolled();
  const row = shownRows.find((row) => y >= row.top && y <= row.top + row.height);
  if (!row || x < LEFT) return null;
  const within = (slack) => row.bars.findLast((bar) => xOf(bar.start) - slack <= x && x <= xOf(bar.end) + slack);
  const bar = within(0) ?? within(2);
  return bar ? { row, bar } : null;
}

function namesOf(jobs) {
  const names = [...new Set(jobs)].map((job) => job.name);
  return names.slice(0, 6).join(", ") + (names.length > 6 ? ` and ${names.length - 6} more` : "");
}

function describeJob(job) {
  return [
    job.order && `The order: ${job.order}`,
    `The job is done at ${showMoment(job.finish)}`,
    job.due !== null && `It is due at ${showMoment(job.due)}`,
    job.needs.length && `It needs ${namesOf(job.needs.map(([part]) => part))}`,
    job.causes && `Late by ${showLength(job.finish - job.due)}, held up by: ${job.causes}`,
  ];
}

function describe({ row, bar }) {
  const { job } = bar;
  const operation = bar.label ?? bar.operation;
  const what = {
    operation: () => `${job.name}, operation ${operation}, on ${bar.machine}${row.group === "crew" ? `, with ${row.label}` : ""}`,
    wait: () => `${job.name} must wait after operation ${operation}; ${row.label} is free`,
    loaded: () => `${row.label} carries ${job.name} from ${bar.origin} to ${bar.target}`,
    empty: () => `${row.label} drives empty from ${bar.origin} to ${bar.target}`,
    charge: () => `${row.label} charges at ${bar.target}`,
    plug: () => `${row.label} waits for a plug at ${bar.target}`,
    closed: () => `${row.label} is closed`,
    down: () => `${row.label} is down`,
    past: () => `${row.label}, before this plan: ${bar.detail}`,
    setup: () => `${row.label} is set up from ${bar.detail[0]} to ${bar.detail[1]}`,
    pause: () => `${job.name}, operation ${operation}, pauses while ${bar.machine} is closed or down`,
  };
  if (row.group === "job") return [job.name, ...describeJob(job)].filter(Boolean).join("\n");
  const [start, end] = bar.whole ?? [bar.start, bar.end];
  return [
    what[bar.kind](),
    `${showMoment(start)} to ${showMoment(end)} (${showLength(end - start)})`,
    bar.held && `Held up in traffic for ${showLength(bar.held)}`,
    bar.change,
    row.battery && typeof bar.detail === "number" && `Battery afterwards: ${show(bar.detail)}`,
    ...(job ? describeJob(job) : []),
    bar.critical && "On the critical path",
  ].filter(Boolean).join("\n");
}

function hover(event) {
  const found = barAt(event);
  showDetails(event, found && describe(found));
}

// A finger leaves as soon as it is lifted, so what a tap has shown stays until the next.
function hideDetails({ pointerType }) {
  if (pointerType === "mouse") details.hidden = true;
}

function showDetails(event, text) {
  details.hidden = !text;
  if (!text) return;
  details.textContent = text;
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
  if (!drag.moved) return;
  details.hidden = true;
  setRange(drag.from - ((event.clientX - drag.x) / plotWidth) * span, span);
});
chart.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) {
    const job = barAt(event)?.bar.job?.name ?? null;
    chooseJob(job === view.job ? null : job);
    hover(event);
  }
  drag = null;
});
chart.addEventListener("pointercancel", () => (drag = null));
chart.addEventListener("pointerleave", hideDetails);

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

function pathOf({ title, path, length }) {
  const shares = path.map(([what, time]) => `${what} ${show(time)} (${Math.round((100 * time) / (length || 1))}%)`);
  const line = element("div", "");
  line.append(...[`The makespan${title ? ` of ${title}` : ""} is decided by this chain:`, ...shares].map((text) => element("span", text)));
  return line;
}

function offer(list, names) {
  byId(list).replaceChildren(...[...new Set(names)].slice(0, MOST_SUGGESTIONS).map((name) => new Option(name)));
}

function showPlan(data) {
  plan = link(data);
  measure();
  byId("summary").replaceChildren(...plan.summary.flatMap(([label, text]) => [element("dt", label), element("dd", text)]));
  byId("path").replaceChildren(...plan.charts.map(pathOf));
  offer("jobs", plan.jobs.map((job) => job.name));
  offer("machines", plan.rows.filter((row) => row.group !== "job").map((row) => row.label));
  const days = daysOfPlan();
  byId("day").replaceChildren(new Option("all", ""), ...days.map((day, index) => new Option(day.label, index)));
  byId("day").parentElement.hidden = days.length < 2;
  byId("late").parentElement.hidden = plan.jobs.every((job) => job.due === null);
  chooseDay("");
  showFloor();
  draw();
}

for (const id of ["job", "machine", "late"]) byId(id).addEventListener("input", applyFilters);
byId("day").addEventListener("change", ({ target }) => chooseDay(target.value));
byId("critical").addEventListener("change", ({ target }) => {
  view.critical = target.checked;
  byId("path").hidden = !target.checked;
  redraw();
});
byId("zoom-in").addEventListener("click", () => zoom(0.5));
byId("zoom-out").addEventListener("click", () => zoom(2));
byId("reset").addEventListener("click", () => {
  for (const id of ["job", "machine", "day"]) byId(id).value = "";
  byId("late").checked = false;
  chooseDay("");
});
addEventListener("pointerdown", () => (details.hidden = true));
addEventListener("resize", redraw);
addEventListener("scroll", redraw);
