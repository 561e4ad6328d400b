import * as host from "./host";

/** Fails the request, and does not return. The first 200 characters of the reason are public. */
export function fail(reason: string): void {
  const text = String.UTF8.encode(reason);
  host.fail(changetype<usize>(text), text.byteLength);
  unreachable();
}

/** The build sends `throw`, `assert` and the standard library's checks here. A source map tells the place. */
export function abort(
  message: string | null = null,
  _file: string | null = null,
  _line: u32 = 0,
  _column: u32 = 0,
): void {
  fail(message === null ? "an assertion failed" : message);
}
