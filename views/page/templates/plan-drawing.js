// Draws the rows in view on a canvas no taller than the window, which stays quick however large the plan is.
const chart = byId("chart");
const FONT = "12px system-ui, sans-serif";
const AXIS = 26, RIGHT = 10;
let wholeSpan, LEFT;

function measure() {
  wholeSpan = (plan.span - plan.start) * 1.005;
  const longest = plan.rows.map((row) => row.label).sort((a, b) => b.length - a.length).slice(0, 50);
  LEFT = Math.min(190, 14 + Math.max(0, ...longest.map(widthOf)));
}

// The canvas sticks under the controls while the page scrolls over the whole height of the rows.
const scrolled = () => Math.round(chart.getBoundingClientRect().top - byId("rows").getBoundingClientRect().top);

function widthOf(text) {
  const context = chart.getContext("2d");
  context.font = FONT;
  return context.measureText(text).width;
}

let plotWidth = 1;
const xOf = (time) => LEFT + ((time - view.from) / (view.to - view.from)) * plotWidth;
const timeAt = (x) => view.from + ((x - LEFT) / plotWidth) * (view.to - view.from);

function blank(canvas, height) {
  const ratio = window.devicePixelRatio || 1;
  const size = [canvas.clientWidth * ratio, height * ratio].map(Math.round);
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  canvas.style.height = `${height}px`;
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, canvas.clientWidth, height);
  context.font = FONT;
  context.textBaseline = "middle";
  context.textAlign = "center";
  return context;
}

function hatching(ground, ink, size) {
  const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const context = tile.getContext("2d");
  context.fillStyle = ground;
  context.fillRect(0, 0, size, size);
  context.fillStyle = ink;
  for (let x = 0; x < size; x++) context.fillRect(x, size - 1 - x, 1, 1);
  return context.createPattern(tile, "repeat");
}

// With no fill, a bar has its job's colour. The inset is the share of the row's height left free above and below,
// and the drop is the share by which the bar is lowered.
const LOOKS = {
  closed: { fill: "#e3e5e8", inset: -0.15 },
  down: { fill: hatching("#fbd9d6", "#b3261e", 8), inset: -0.15 },
  past: { fill: "#d5d9de", hasName: true },
  setup: { fill: hatching("#fff", "#30343a", 4) },
  pause: { inset: 0.4 },
  operation: { hasName: true },
  wait: { inset: 0.43, drop: 0.62 },
  plug: { fill: "#f5993d", inset: 0.25 },
  empty: { fill: "#5c6470", inset: 0.375 },
  charge: { fill: hatching("#fffbe0", "#a68a00", 6) },
  loaded: { hasName: true },
  flow: { inset: 0.1 },
  late: { fill: "#b3261e", inset: 0.1 },
  due: { fill: "#1d2228", inset: -0.1, least: 3 },
};

function isLit(bar) {
  if (view.job === null && !view.critical) return !view.wanted || view.wanted.has(bar.job);
  return view.followed.has(bar.job) || (view.critical && bar.critical);
}

function drawBar(context, row, bar) {
  const look = LOOKS[bar.kind];
  const left = Math.max(xOf(bar.start), LEFT - 2);
  const width = Math.max(look.least ?? 1, Math.min(xOf(bar.end), LEFT + plotWidth + 2) - left);
  const { job } = bar;
  const inset = (look.inset ?? 0) * row.bar;
  const box = [left, row.top + inset + (look.drop ?? 0) * row.bar, width > 3 ? width - 0.6 : width, row.bar - 2 * inset];
  context.globalAlpha = isLit(bar) || ["closed", "down"].includes(bar.kind) ? 1 : 0.13;
  context.fillStyle = look.fill ?? job?.colour ?? "#fff";
  context.fillRect(...box);
  if (isLit(bar) && (view.critical || view.job !== null)) {
    context.strokeStyle = view.critical && bar.critical ? "#b3261e" : "#1d2228";
    context.strokeRect(...box);
  }
  if (bar.moved) {
    Object.assign(context, { strokeStyle: "#6a1b9a", lineWidth: 3 });
    context.strokeRect(...box);
    context.lineWidth = 1;
  }
  if (look.hasName && job && width > 8 && (job.width ??= widthOf(job.name)) + 2 < width) {
    context.fillStyle = "#000";
    context.fillText(job.name, left + width / 2, row.top + BAR / 2 + 1);
  }
}

function drawBattery(context, row) {
  const floor = row.top + row.height;
  context.globalAlpha = 1;
  context.beginPath();
  context.moveTo(xOf(row.chart.since), floor);
  for (const [time, level] of row.battery) context.lineTo(xOf(time), floor - level * BATTERY);
  context.lineTo(xOf(row.chart.end), floor);
  context.fillStyle = "#b9e0c3";
  context.fill();
}

// Joins the trips and operations of each job that is followed, and each part to where it is needed.
function drawJobPaths(context) {
  const stops = new Map([...view.followed].map((job) => [job, []]));
  for (const row of shownRows.filter((row) => row.group !== "crew")) {
    for (const bar of row.bars) if (["operation", "loaded"].includes(bar.kind)) stops.get(bar.job)?.push({ row, bar });
  }
  for (const own of stops.values()) {
    own.sort((a, b) => a.bar.operation - b.bar.operation || (b.row.group === "vehicle") - (a.row.group === "vehicle"));
  }
  const join = (from, to) => {
    if (!from || !to) return;
    context.moveTo(xOf(from.bar.end), from.row.top + BAR / 2);
    context.lineTo(xOf(to.bar.start), to.row.top + BAR / 2);
  };
  context.beginPath();
  for (const [job, own] of stops) {
    own.forEach((stop, index) => join(own[index - 1], stop));
    for (const [part, operation, isCarried] of job.needs) {
      const needing = own.find(({ bar }) => bar.operation === operation && !(isCarried && bar.kind === "loaded"));
      join(stops.get(part).at(-1), needing);
    }
  }
  context.strokeStyle = "#1d222899";
  context.stroke();
}

// Behind the bars go the grid; over them go the makespan and the past, which belong to the row's own plan.
function drawRow(context, row, ticks) {
  const { chart: own } = row;
  const above = row.opens && !row.title ? 3 * GAP : 0;
  const band = (from, width) => context.fillRect(from, row.top - GAP / 2 - above, width, row.bottom - row.top + above);
  context.fillStyle = "#e6e8eb";
  for (const { time } of ticks) band(Math.round(xOf(time)), 1);
  if (row.battery) drawBattery(context, row);
  for (const bar of row.bars) if (bar.end >= view.from && bar.start <= view.to) drawBar(context, row, bar);
  context.globalAlpha = 1;
  context.fillStyle = "#b3261e";
  band(xOf(own.end), 1);
  context.fillStyle = "#b8bcc28c";
  band(xOf(own.start), xOf(Math.max(own.start, own.now)) - xOf(own.start));
  context.fillStyle = "#1d2228";
  for (const time of own.replannedAt) band(xOf(time) - 1, 2);
}

function draw() {
  drawFloor();
  const controls = byId("top").offsetHeight;
  const height = Math.min(chartHeight, Math.max(100, innerHeight - controls));
  byId("rows").style.height = `${chartHeight}px`;
  chart.style.top = `${controls}px`;
  plotWidth = Math.max(50, chart.clientWidth - LEFT - RIGHT);
  const axis = blank(byId("axis"), AXIS);
  const context = blank(chart, height);
  const top = scrolled();
  const rows = rowsBetween(top, top + height);
  const ticks = ticksBetween(view.from, view.to, ((view.to - view.from) * 90) / plotWidth);
  axis.fillStyle = "#5c6470";
  for (const { time, label } of ticks) axis.fillText(label, xOf(time), AXIS - 9);
  context.translate(0, -top);
  for (const row of rows) drawRow(context, row, ticks);
  if (view.job !== null) drawJobPaths(context);
  if (hasFloor() && view.time >= view.from) {
    context.fillStyle = axis.fillStyle = "#1565c0";
    context.fillRect(xOf(view.time) - 1, top, 2, height);
    axis.fillRect(xOf(view.time) - 4, AXIS - 4, 8, 4);
  }

  context.clearRect(0, top, LEFT, height);
  context.fillStyle = "#1d2228";
  context.textAlign = "right";
  for (const row of rows) context.fillText(row.label, LEFT - 8, row.top + row.bar / 2 + 1, LEFT - 10);
  Object.assign(context, { font: `bold ${FONT}`, textAlign: "left" });
  for (const row of rows.filter((row) => row.title)) {
    context.fillText(row.group === "job" ? `Jobs in ${row.title}` : row.title, 0, row.top - 12);
  }
}
