// Draws the plan on a canvas, which stays quick with thousands of bars.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const chart = byId("chart");
const wholeSpan = (plan.makespan || 1) * 1.005;
const view = { from: 0, to: wholeSpan, job: null, critical: false };

const FONT = "12px system-ui, sans-serif";
const BAR = 20, BATTERY = 16, GAP = 6, AXIS = 26, RIGHT = 10;
const LEFT = Math.min(190, 14 + Math.max(...plan.rows.map((row) => widthOf(row.label))));

let chartHeight = GAP;
plan.rows.forEach((row, index) => {
  if (row.isVehicle && !plan.rows[index - 1].isVehicle) chartHeight += 3 * GAP;
  row.top = chartHeight;
  row.height = BAR + (row.battery ? BATTERY + 2 : 0);
  chartHeight += row.height + GAP;
});
for (const job of plan.jobs) job.width = widthOf(job.name);

function widthOf(text) {
  const context = chart.getContext("2d");
  context.font = FONT;
  return context.measureText(text).width;
}

let plotWidth = 1;
const xOf = (time) => LEFT + ((time - view.from) / (view.to - view.from)) * plotWidth;
const timeAt = (x) => view.from + ((x - LEFT) / plotWidth) * (view.to - view.from);
const show = (time) => String(Number(time.toFixed(3)));

function blank(canvas, height) {
  // Browsers refuse a canvas that is too tall.
  const ratio = Math.min(window.devicePixelRatio || 1, 16000 / height);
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

function ticks() {
  const rough = ((view.to - view.from) * 90) / plotWidth;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  const times = [];
  for (let count = Math.ceil(view.from / step); count * step <= view.to; count++) times.push(count * step);
  return times;
}

const hatching = (() => {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const context = tile.getContext("2d");
  context.fillStyle = "#fffbe0";
  context.fillRect(0, 0, 6, 6);
  context.fillStyle = "#a68a00";
  for (let x = 0; x < 6; x++) context.fillRect(x, 5 - x, 1, 1);
  return context.createPattern(tile, "repeat");
})();

function isLit(bar) {
  if (view.job === null && !view.critical) return true;
  return (view.job !== null && bar.job === view.job) || (view.critical && bar.critical);
}

function drawBar(context, row, bar) {
  const left = Math.max(xOf(bar.start), LEFT - 2);
  const width = Math.max(1, Math.min(xOf(bar.end), LEFT + plotWidth + 2) - left);
  const job = plan.jobs[bar.job];
  const inset = bar.kind === "empty" ? 0.375 * BAR : 0;
  const box = [left, row.top + inset, width > 3 ? width - 0.6 : width, BAR - 2 * inset];
  context.globalAlpha = isLit(bar) ? 1 : 0.13;
  context.fillStyle = job ? job.colour : bar.kind === "empty" ? "#5c6470" : hatching;
  context.fillRect(...box);
  if (isLit(bar) && (view.critical || view.job !== null)) {
    context.strokeStyle = view.critical && bar.critical ? "#b3261e" : "#1d2228";
    context.strokeRect(...box);
  }
  if (job && job.width + 2 < width) {
    context.fillStyle = "#000";
    context.fillText(job.name, left + width / 2, row.top + BAR / 2 + 1);
  }
}

function drawBattery(context, row) {
  const floor = row.top + row.height;
  context.globalAlpha = 1;
  context.beginPath();
  context.moveTo(xOf(0), floor);
  for (const [time, level] of row.battery) context.lineTo(xOf(time), floor - level * BATTERY);
  context.lineTo(xOf(plan.makespan), floor);
  context.fillStyle = "#b9e0c3";
  context.fill();
}

function drawJobPath(context) {
  const stops = plan.rows.flatMap((row) => row.bars.filter((bar) => bar.job === view.job).map((bar) => ({ row, bar })));
  stops.sort((a, b) => a.bar.operation - b.bar.operation || (a.row.isVehicle ? -1 : 1));
  context.beginPath();
  stops.slice(1).forEach(({ row, bar }, index) => {
    context.moveTo(xOf(stops[index].bar.end), stops[index].row.top + BAR / 2);
    context.lineTo(xOf(bar.start), row.top + BAR / 2);
  });
  context.strokeStyle = "#1d222899";
  context.stroke();
}

function draw() {
  plotWidth = Math.max(50, chart.clientWidth - LEFT - RIGHT);
  const axis = blank(byId("axis"), AXIS);
  const context = blank(chart, chartHeight);
  axis.fillStyle = "#5c6470";
  context.fillStyle = "#e6e8eb";
  for (const time of ticks()) {
    axis.fillText(show(time), xOf(time), AXIS - 9);
    context.fillRect(Math.round(xOf(time)), 0, 1, chartHeight);
  }
  for (const row of plan.rows) {
    if (row.battery) drawBattery(context, row);
    for (const bar of row.bars) if (bar.end >= view.from && bar.start <= view.to) drawBar(context, row, bar);
  }
  context.globalAlpha = 1;
  if (view.job !== null) drawJobPath(context);
  context.fillStyle = "#b3261e";
  context.fillRect(xOf(plan.makespan), 0, 1, chartHeight);

  context.clearRect(0, 0, LEFT, chartHeight);
  context.fillStyle = "#1d2228";
  context.textAlign = "right";
  for (const row of plan.rows) context.fillText(row.label, LEFT - 8, row.top + BAR / 2 + 1, LEFT - 10);
}
