// Which rows and jobs the filters leave, and where each row lies.
const byId = (id) => document.getElementById(id);
const view = { from: 0, to: 1, job: null, followed: new Set(), wanted: null, critical: false, day: null, time: 0 };

const BAR = 20, JOB_BAR = 12, BATTERY = 16, GAP = 6, TITLE = 30;
let plan, shownRows, chartHeight;

// The file refers to jobs by their numbers in their chart. From here on, bars and needs hold the jobs themselves.
function link(data) {
  if (data.rows) return data;
  for (const own of data.charts) {
    for (const job of own.jobs) job.needs = job.needs.map(([part, ...rest]) => [own.jobs[part], ...rest]);
    for (const row of own.rows) {
      row.chart = own;
      for (const bar of row.bars) bar.job = own.jobs[bar.job];
    }
  }
  const all = (key) => data.charts.flatMap((own) => own[key]);
  return Object.assign(data, { rows: all("rows"), jobs: all("jobs"), start: Math.min(...all("start")), span: Math.max(...all("span")) });
}

// A whole name means that one alone, so that J1 does not also find J10.
function named(items, key, typed) {
  const text = typed.trim().toLowerCase();
  const exact = items.filter((item) => item[key].toLowerCase() === text);
  return exact.length ? exact : items.filter((item) => item[key].toLowerCase().includes(text));
}

// A set's loop also visits what is added to it, so this finds the parts of parts.
function withParts(jobs) {
  const all = new Set(jobs);
  for (const job of all) for (const [part] of job.needs) all.add(part);
  return all;
}

function filterRows({ job, machine, late }) {
  const lateNames = new Set(plan.jobs.filter((own) => own.causes).map((own) => own.name));
  const jobs = named(plan.jobs, "name", job).filter((own) => !late || lateNames.has(own.name));
  view.wanted = job.trim() || late ? withParts(jobs) : null;
  const isWanted = (bar) =>
    (!view.wanted || view.wanted.has(bar.job)) && (!view.day || (bar.start < view.day.to && bar.end > view.day.from));
  const resources = named(plan.rows.filter((row) => row.group !== "job"), "label", machine);
  const kept = new Set(resources.filter((row) => !view.wanted || row.bars.some(isWanted)));
  const visitors = machine.trim() && new Set([...kept].flatMap((row) => row.bars.filter(isWanted).map((bar) => bar.job)));
  const isShown = (bar) => isWanted(bar) && (!visitors || visitors.has(bar.job));
  shownRows = plan.rows.filter((row) => (row.group === "job" ? row.bars.some(isShown) : kept.has(row)));
  layOut();
  return jobs;
}

// Two plans are easier to compare with their machines close together, so the jobs of both come last.
function layOut() {
  shownRows.sort((a, b) => (a.group === "job") - (b.group === "job"));
  chartHeight = GAP;
  shownRows.forEach((row, index) => {
    const above = shownRows[index - 1];
    row.opens = !above || above.chart !== row.chart || above.group !== row.group;
    row.title = row.chart.title && row.opens && (above?.chart !== row.chart || row.group === "job") ? row.chart.title : null;
    chartHeight += row.title ? TITLE : above && row.opens ? 3 * GAP : 0;
    row.top = chartHeight;
    row.bar = row.group === "job" ? JOB_BAR : BAR;
    row.height = row.bar + (row.battery ? BATTERY + 2 : 0);
    chartHeight += row.height + (row.group === "job" ? GAP / 2 : GAP);
    row.bottom = chartHeight;
  });
}

function rowsBetween(top, bottom) {
  return shownRows.filter((row) => row.bottom >= top && row.top - TITLE <= bottom);
}
