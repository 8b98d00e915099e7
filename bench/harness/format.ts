import type { Row } from './suite';

/** A figure with three digits that matter. */
export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: Math.abs(value) >= 100 ? 0 : value >= 10 ? 1 : 2 });
}

export function isMet({ value, atMost = Infinity, atLeast = -Infinity }: Row): boolean {
  return value <= atMost && value >= atLeast;
}

export function targetOf({ atMost, atLeast }: Row): string {
  if (atMost !== undefined) return `at most ${figure(atMost)}`;
  return atLeast === undefined ? '' : `at least ${figure(atLeast)}`;
}

export function formatRow(row: Row): string {
  const verdict = targetOf(row) && ` (${targetOf(row)}: ${isMet(row) ? 'met' : 'MISSED'})`;
  return `      ${row.measure}: ${figure(row.value)}${verdict}; ${row.detail}`;
}
