let count = 0;

/**
 * Collects the process warnings of each test of a file. A process gives each warning once, so `rename` gets a new
 * model name before each test.
 */
export function useWarnings(rename: (name: string) => void) {
  let emitWarning;
  let model;
  beforeEach(() => {
    emitWarning = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    rename((model = `Model${++count}`));
  });
  afterEach(() => jest.mocked(process.emitWarning).mockRestore());

  return {
    /** The test's warnings so far. */
    warnings: () => emitWarning.mock.calls.map(([{ code, model, path, message }]) => ({ code, model, path, message })),
    /** Matches a warning about the test's model whose message has `fix` in it. */
    warning: (code, path, fix) => ({ code, model, path, message: expect.stringContaining(fix) }),
  };
}
