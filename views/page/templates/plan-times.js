// Times as numbers or, with a clock, as dates. The shop's local time is treated as UTC, which has no summer time.
const show = (time) => String(Number(time.toFixed(3)));
const showLength = (time) => (plan.clock ? `${show(time)} ${plan.clock.mark}` : show(time));
const clockStart = () => Date.parse(`${plan.clock.start}Z`);
const dateOf = (time) => new Date(clockStart() + Math.round(time * plan.clock.seconds) * 1000);
const hasDates = () => plan.clock && !Number.isNaN(dateOf(plan.span).getTime());
const firstMidnight = () => -((clockStart() / 1000) % 86400) / plan.clock.seconds;
const CLOCK_STEPS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400, 172800, 604800];

function showMoment(time, { withDay = true, withHour = true } = {}) {
  if (!hasDates()) return show(time);
  const [weekday, day, month, , hour] = dateOf(time).toUTCString().replace(",", "").split(" ");
  return [withDay && `${weekday} ${Number(day)} ${month}`, withHour && hour?.replace(/:00$/, "")].filter(Boolean).join(" ");
}

// Round times, at least `rough` apart, with their labels.
function ticksBetween(from, to, rough) {
  const seconds = hasDates() && CLOCK_STEPS.find((size) => size >= 1.2 * rough * plan.clock.seconds);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = seconds ? seconds / plan.clock.seconds : [1, 2, 5, 10].map((n) => n * power).find((size) => size >= rough);
  const midnight = seconds ? firstMidnight() : 0;
  const ticks = [];
  for (let count = Math.ceil((from - midnight) / step); midnight + count * step <= to; count++) {
    const withDay = !seconds || !ticks.length || (count * seconds) % 86400 === 0;
    const time = midnight + count * step;
    ticks.push({ time, label: showMoment(time, { withDay, withHour: seconds && seconds < 86400 }) });
  }
  return ticks;
}

// Each from midnight to midnight. There are none without a clock, or if they are too many to choose from.
function daysOfPlan() {
  const length = hasDates() ? 86400 / plan.clock.seconds : 0;
  if (plan.span - plan.start > 2000 * length) return [];
  const days = [];
  for (let from = firstMidnight() + length * Math.floor((plan.start - firstMidnight()) / length); from < plan.span; from += length) {
    days.push({ from, to: from + length, label: showMoment(from, { withHour: false }) });
  }
  return days;
}
