import type { Row } from './suite';

/** A figure with three digits that matter. */
export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: Math.abs(value) >= 100 ? 0 : value >= 10 ? 1 : 2 });
}

export function isMet({ value, atMost = Infinity, atLeast = -Infinity }: Row): boolean {
  return value <= atMost && value >= atLeast;
}

/** A row's value, with more digits where rounding would make a miss look like its target. */
export function valueOf(row: Row): string {
  const text = figure(row.value);
  return !isMet(row) && targetOf(row).endsWith(` ${text}`) ? row.value.toFixed(3) : text;
}

export function targetOf({ atMost, atLeast }: Row): string {
  if (atMost !== undefined) return `at most ${figure(atMost)}`;
  return atLeast === undefined ? '' : `at least ${figure(atLeast)}`;
}

export function formatRow(row: Row): string {
  const verdict = targetOf(row) && ` (${targetOf(row)}: ${isMet(row) ? 'met' : 'MISSED'})`;
  return `      ${row.measure}: ${valueOf(row)}${verdict}; ${row.detail}`;
}
