import { show } from '@mongoose-suite/core/errors/wording';
import type { CheckReport, RepairReport, StaleCopy } from '../types';

export type Report = CheckReport & Partial<RepairReport>;

const MAX_CELL = 40;

const count = (value: number): string => value.toLocaleString('en-US');

function cellOf(value: unknown): string {
  if (value === undefined) return '(unset)';
  const isId = typeof (value as { toHexString?: unknown } | null)?.toHexString === 'function';
  const text = isId ? String(value) : show(value);
  return text.length > MAX_CELL ? `${text.slice(0, MAX_CELL - 3)}...` : text;
}

function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]!))
      .join('  ')
      .trimEnd(),
  );
}

function rowOf({ model, id, path, expected, actual, error }: StaleCopy): string[] {
  return [model, cellOf(id), path, cellOf(actual), error && expected === undefined ? '(failed)' : cellOf(expected)];
}

/** The counts on one line. */
export function summaryOf({ scanned, stale, orphaned, repaired }: Report): string {
  const counts = [`${count(scanned)} scanned`, `${count(stale)} stale`, `${count(orphaned)} orphaned`];
  return (repaired === undefined ? counts : [...counts, `${count(repaired)} repaired`]).join(', ');
}

export function textOf(report: Report): string {
  const { samples } = report;
  const rows =
    samples.length > 0 ? [...table([['MODEL', 'ID', 'PATH', 'STORED', 'SOURCE'], ...samples.map(rowOf)]), ''] : [];
  const failures = [...new Set(samples.flatMap(({ error }) => error ?? []))];
  return [...rows, ...failures, ...(failures.length > 0 ? [''] : []), summaryOf(report)].join('\n');
}

/** JSON on one line. An error becomes its name, code and message, and a BigInt its digits. */
export function jsonOf(value: unknown): string {
  return JSON.stringify(value, (_key, inner: unknown) => {
    if (typeof inner === 'bigint') return String(inner);
    return inner instanceof Error
      ? { name: inner.name, code: (inner as { code?: unknown }).code, message: inner.message }
      : inner;
  });
}
