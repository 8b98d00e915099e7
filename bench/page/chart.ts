import { figure } from '../harness/format';
import type { Row } from '../harness/suite';

const [BARS, STEP, TOP] = [400, 24, 44];
/** The mean width of a label's character in a wide sans-serif font, since the reader's font is unknown. */
const CHARACTER = 7;

const escape = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** One bar per row, on a logarithmic axis that starts at 1. */
export function drawChart(title: string, rows: readonly Row[]): string {
  const left = 20 + CHARACTER * Math.max(...rows.map(({ workload }) => workload.length));
  const most = Math.max(10, ...rows.map(({ value }) => value));
  const xOf = (value: number): number => Math.round(left + (BARS * Math.log(value)) / Math.log(most));
  const bottom = TOP + rows.length * STEP;
  const ticks = [1, 2, 5, 10, 20, 50, 100, 200, 500]
    .filter((tick) => tick <= most)
    .map(
      (tick) =>
        `<path d="M${xOf(tick)} ${TOP - 4}V${bottom}" stroke="${tick === 1 ? '#555' : '#ddd'}"/>` +
        `<text x="${xOf(tick)}" y="${bottom + 16}" text-anchor="middle" fill="#555">${tick}×</text>`,
    );
  const bars = rows.map(({ workload, value }, index) => {
    const y = TOP + index * STEP;
    const [from, to] = [Math.min(left, xOf(value)), Math.max(left, xOf(value))];
    return (
      `<text x="${left - 14}" y="${y + 13}" text-anchor="end">${escape(workload)}</text>` +
      `<rect x="${from}" y="${y}" width="${Math.max(1, to - from)}" height="17" fill="#1f7a4d"/>` +
      `<text x="${to + 6}" y="${y + 13}">${figure(value)}×</text>`
    );
  });
  const size = `width="${left + BARS + 60}" height="${bottom + 28}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" role="img">`,
    `<title>${escape(title)}</title><rect ${size} fill="#fff"/>`,
    `<text x="12" y="24" font-size="14" font-weight="bold">${escape(title)}</text>`,
    ...ticks,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
