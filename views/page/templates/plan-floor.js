// Plays the plan on its floor. The slider and the line across the Gantt chart show the same moment.
const floorCanvas = byId("floor");
const IDLE_FILLS = { machine: "#fff", charger: "#fff3b0", store: "#e3e5e8" };
const BUSY_FILLS = { closed: "#9aa0a8", down: "#b3261e", past: "#d5d9de", pause: "#9aa0a8", setup: "#5c6470", charge: "#e0b42a" };
const MOST_NAMES = 80, MOST_VEHICLE_NAMES = 12, FLOOR_MARGIN = 34, SECONDS_PER_MOVE = 1.2;
let playing = null; // when the last frame was drawn
let floorMarks = []; // what was last drawn where, for the pointer

const hasFloor = () => Boolean(plan.floor) && byId("floor-panel").open;
const barOf = (row, time) => row?.bars.findLast((bar) => bar.start <= time && time < bar.end && bar.kind !== "wait");
const vehicleRows = () => plan.rows.filter((row) => row.group === "vehicle").slice(0, plan.floor.tracks.length);

// The last of `count` items whose time has come, or the first.
function lastBy(time, count, timeOf) {
  let [low, high] = [0, count - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (timeOf(middle) <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

// A track has three numbers for each stop: its point, the arrival and the departure.
function spotOf(track, time) {
  const stop = 3 * lastBy(time, track.length / 3, (index) => track[3 * index + 1]);
  const [here, there] = [track[stop], track[stop + 3] ?? track[stop]].map((point) => plan.floor.points[point]);
  const share = here !== there && time > track[stop + 2] ? (time - track[stop + 2]) / (track[stop + 4] - track[stop + 2]) : 0;
  return here.map((value, axis) => value + share * (there[axis] - value));
}

function levelOf({ battery }, time) {
  const index = lastBy(time, battery.length, (other) => battery[other][0]);
  const [[from, before], [to, after]] = [battery[index], battery[index + 1] ?? battery[index]];
  return to > from ? before + ((after - before) * (time - from)) / (to - from) : before;
}

function paint(context, { fill, stroke, width = 1, dashes = [] }, trace) {
  context.beginPath();
  trace();
  Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  context.setLineDash(dashes);
  if (fill) context.fill();
  if (stroke) context.stroke();
}

function drawLanes(context, spots, size) {
  const { lanes, waits, bays } = plan.floor;
  paint(context, { stroke: "#c3c8cf", width: size / 5 }, () => {
    for (const [from, to, isTwoWay] of lanes) {
      const [[x, y], [u, v]] = [spots[from], spots[to]];
      context.moveTo(x, y);
      context.lineTo(u, v);
      for (const side of isTwoWay ? [] : [-0.6, 0.6]) {
        const angle = Math.atan2(y - v, x - u) + side;
        context.moveTo((x + u) / 2, (y + v) / 2);
        context.lineTo((x + u) / 2 + 0.7 * size * Math.cos(angle), (y + v) / 2 + 0.7 * size * Math.sin(angle));
      }
    }
  });
  const disc = (point, radius) => () => context.arc(...spots[point], radius, 0, 2 * Math.PI);
  for (const [point, time] of waits) {
    paint(context, { fill: "#b3261e40" }, disc(point, 3 * size * Math.sqrt(time / waits[0][1])));
    floorMarks.push({ spot: spots[point], text: `Vehicles wait here for ${showLength(time)} in all` });
  }
  for (const point of bays) paint(context, { stroke: "#5c6470", dashes: [3, 3] }, disc(point, 2 * size));
}

function fillOf(bar, idle) {
  return BUSY_FILLS[bar?.kind] ?? bar?.job?.colour ?? idle;
}

function drawStations(context, spots, size) {
  const { stations } = plan.floor;
  const machines = new Map(plan.rows.filter((row) => row.group === "machine").map((row) => [row.label, row]));
  for (const [point, own] of Map.groupBy(stations, ([, point]) => point)) {
    own.forEach(([name, , role], index) => {
      const [row, side] = [machines.get(name), 2.3 * size];
      const bar = barOf(row, view.time);
      const spot = [spots[point][0] + (index - (own.length - 1) / 2) * side, spots[point][1]];
      paint(context, { fill: fillOf(bar, IDLE_FILLS[role]), stroke: "#1d2228" }, () => context.rect(spot[0] - side / 2, spot[1] - side / 2, side, side));
      floorMarks.push({ spot, text: bar ? describe({ row, bar }) : name });
    });
    context.fillStyle = "#1d2228";
    if (stations.length <= MOST_NAMES) context.fillText(own.map(([name]) => name).join(", "), spots[point][0], spots[point][1] - 1.2 * size - 7, 120);
  }
}

function drawVehicles(context, onCanvas, size) {
  const crowd = new Map();
  vehicleRows().forEach((row, index) => {
    const [x, y] = onCanvas(spotOf(plan.floor.tracks[index], view.time));
    // Those that share a spot, as in a bay, are fanned out beneath it, or at the edge above it.
    const turn = crowd.get(`${x} ${y}`) ?? 0;
    crowd.set(`${x} ${y}`, turn + 1);
    const mark = plan.floor.marks[index];
    const isNamed = plan.floor.marks.length <= MOST_VEHICLE_NAMES && ![mark, `Vehicle ${mark}`].includes(row.label);
    const abreast = isNamed ? 1 : 5;
    const drop = Math.ceil(turn / abreast) * 2.7 * size;
    const beneath = y + drop + size < floorCanvas.clientHeight ? y + drop : y - drop - 1.5 * size;
    const spot = turn ? [x + (((turn - 1) % abreast) - !isNamed) * 2.1 * size, beneath] : [x, y];
    const bar = barOf(row, view.time);
    paint(context, { fill: fillOf(bar, "#fff"), stroke: "#1d2228", width: 1.5 }, () => context.arc(...spot, size, 0, 2 * Math.PI));
    context.fillStyle = "#000";
    context.fillText(mark, spot[0], spot[1] + 1, 1.8 * size);
    context.textAlign = "left";
    if (isNamed) context.fillText(row.label, spot[0] + 1.4 * size, spot[1] + 1, 120);
    context.textAlign = "center";
    const level = row.battery && levelOf(row, view.time);
    for (const [share, fill] of row.battery ? [[1, "#d5d9de"], [level, level < 0.2 ? "#b3261e" : "#3f9b5a"]] : []) {
      paint(context, { fill }, () => context.rect(spot[0] - size, spot[1] + size + 2, 2 * size * share, 3));
    }
    const battery = row.battery ? `\nBattery now: ${Math.round(100 * level)}%` : "";
    floorMarks.push({ spot, text: (bar ? describe({ row, bar }) : `${row.label} is idle`) + battery });
  });
}

function drawFloor() {
  if (!hasFloor()) return;
  const { points, stations } = plan.floor;
  const [across, up] = [0, 1].map((axis) => points.reduce((most, point) => Math.max(most, point[axis]), 1e-9));
  const scale = Math.max(20, Math.min((floorCanvas.clientWidth - 4 * FLOOR_MARGIN) / across, (0.5 * innerHeight - 2 * FLOOR_MARGIN) / up));
  const context = blank(floorCanvas, Math.round(scale * up + 2.4 * FLOOR_MARGIN));
  const left = (floorCanvas.clientWidth - scale * across) / 2;
  const onCanvas = ([x, y]) => [left + scale * x, FLOOR_MARGIN + scale * (up - y)];
  const size = Math.min(11, Math.max(5, (0.12 * scale) / Math.sqrt(Math.max(stations.length, points.length / 12))));
  const spots = points.map(onCanvas);
  context.font = `${Math.min(12, size + 3)}px system-ui, sans-serif`;
  floorMarks = [];
  drawLanes(context, spots, size);
  drawStations(context, spots, size);
  drawVehicles(context, onCanvas, size);
}

function setTime(time) {
  const [span, end] = [view.to - view.from, Number(byId("time").max)];
  byId("time").value = view.time = Math.min(end, Math.max(plan.charts[0].since, time));
  byId("now").textContent = showMoment(Number(view.time.toFixed(end < 200 ? 1 : 0)));
  if (view.time < view.from || view.time > view.to) setRange(view.time - 0.1 * span, span);
  redraw();
}

// At first, a vehicle's typical move takes about a second.
function play(now) {
  if (playing === null) return;
  setTime(view.time + (Math.max(0, now - playing) / 1000) * plan.floor.pace * byId("speed").value);
  playing = now;
  if (view.time < byId("time").max) requestAnimationFrame(play);
  else setPlaying(false);
}

function setPlaying(isOn) {
  playing = isOn ? performance.now() : null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  if (isOn && view.time >= byId("time").max) setTime(0);
  if (isOn) requestAnimationFrame(play);
}

function showFloor() {
  byId("floor-panel").hidden = !plan.floor;
  if (!plan.floor) return;
  const lengths = vehicleRows().flatMap((row) => row.bars.filter((bar) => bar.kind === "loaded").map((bar) => bar.end - bar.start));
  plan.floor.pace = (lengths.sort((a, b) => a - b)[lengths.length >> 1] || plan.span / 20) / SECONDS_PER_MOVE;
  byId("time").min = plan.charts[0].since;
  byId("time").max = Math.max(plan.charts[0].end, ...plan.floor.tracks.map((track) => track.at(-1)));
  byId("floor-caption").textContent = plan.floor.caption;
  setPlaying(false);
  setTime(plan.charts[0].now);
}

function describeFloor(event) {
  const near = floorMarks.filter(({ spot }) => Math.hypot(spot[0] - event.offsetX, spot[1] - event.offsetY) < 12);
  showDetails(event, near.reverse().slice(0, 3).map(({ text }) => text).join("\n\n"));
}

for (const kind of ["pointermove", "pointerup"]) floorCanvas.addEventListener(kind, describeFloor);
floorCanvas.addEventListener("pointerleave", hideDetails);
byId("axis").addEventListener("pointerdown", (event) => hasFloor() && setTime(timeAt(event.offsetX)));
byId("axis").addEventListener("pointermove", (event) => hasFloor() && event.buttons && setTime(timeAt(event.offsetX)));
byId("time").addEventListener("input", ({ target }) => setTime(Number(target.value)));
byId("play").addEventListener("click", () => setPlaying(playing === null));
byId("floor-panel").addEventListener("toggle", () => redraw());
