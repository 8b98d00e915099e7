import type { ErrorContext } from '../errors/plugin-error';

/** The codes of the warnings that any of the plugins may give. */
type MistakeCode = 'UNKNOWN_FIELD_OPTION' | 'PLUGIN_NOT_APPLIED' | 'PLUGIN_AFTER_MODEL' | 'CONFLICTING_PLUGIN';

/** Gives a process warning as one package's, unless any package has given it. */
export type Warn = (code: MistakeCode, message: string, at: ErrorContext) => void;
