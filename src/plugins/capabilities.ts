import type { Capability } from "../../workers/capability.ts";
import { piping, web } from "../../workers/web/capability.ts";

/** What JavaScript plugins get beyond the language and the basic globals. Their guest modules run in this order. */
export const capabilities: readonly Capability[] = [piping, web];
