/** The part of pino's interface that the processor uses. */
export interface Logger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
}

export const SILENT: Logger = { info: () => undefined, warn: () => undefined };
