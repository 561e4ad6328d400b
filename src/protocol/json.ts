// The fields of a service's answers, for a client's checks and for the OpenAPI description alike.
import { z } from "zod";

/** In lower case. By default of any size. */
export const hex = (bytes?: number): z.ZodString =>
  z.string().regex(bytes === undefined ? /^0x([0-9a-f]{2})*$/ : new RegExp(`^0x[0-9a-f]{${2 * bytes}}$`));

export const integer = z
  .string()
  .regex(/^\d{1,78}$/)
  .transform(BigInt)
  .refine((value) => value < 2n ** 256n);

export const count = z.int().nonnegative();
