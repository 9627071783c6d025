import { Refusal } from "../errors.ts";
import { parseQuery } from "../routes/content/query.ts";
import type { Settings } from "../settings/table.ts";
import type { Exchange } from "./exchange.ts";
import { FIELD_OVERHEAD } from "./limits.ts";
import { decodePath, originForm, unglue } from "./target.ts";

type Addressed = Pick<Exchange, "method" | "target" | "path" | "query" | "repaired" | "reserve">;

/** Sets a request's path and query from its target as sent. */
export function readTarget(exchange: Addressed, { repair, legacy }: Settings): void {
  let sent = originForm(exchange.target);
  // The parser lets `*x` and `ftp://x` through, and a path with no slash would get past a pattern such as `/*`.
  if (!sent.startsWith("/") && !(sent === "*" && exchange.method === "OPTIONS")) {
    if (!repair) throw new Refusal("bad_request", "The request is not valid HTTP: its target does not start with /");
    exchange.repaired("no-slash");
    sent = `/${sent}`;
  }
  const unglued = repair && exchange.method === "GET" ? unglue(sent) : undefined;
  if (unglued) exchange.repaired("glued-query");
  const target = unglued ?? sent;
  const mark = target.indexOf("?");
  exchange.path = decodePath(mark < 0 ? target : target.slice(0, mark), legacy);
  if (mark < 0) return;
  const query = parseQuery(target.slice(mark + 1), !legacy);
  exchange.reserve(query.length * FIELD_OVERHEAD);
  exchange.query = query;
}
