import { basename } from "node:path";
import type { Capability } from "../../workers/capability.ts";
import { realPath } from "../../workers/paths.ts";
import type { Grants, Plan } from "../../workers/protocol.ts";
import { LEVELS, type Level, type Logs } from "../log.ts";
import { pluginOptions } from "../settings/options/plugin.ts";
import { refuseForTcl, webOptions } from "../settings/options/web.ts";
import type { PluginName } from "../settings/plugin-name.ts";
import { type Confinement, confinementFor } from "./confinement.ts";
import { environmentFor } from "./environment.ts";
import { locate } from "./locate.ts";
import { stackMapper, withoutFrames } from "./stacks.ts";

const ERRORS_PER_SECOND = 100;

/** A plugin that is found and compiled. Interpreters are made from this, so later edits wait for a reload. */
export interface Prepared {
  readonly plan: Plan;
  readonly confinement: Confinement;
  /** Leads text from the plugin with its file, and with the line if the text has a stack trace. */
  explain(text: string): string;
  /** Logs what the plugin says. */
  say(level: Level, text: string): void;
  /** Logs what the bridge says of the plugin, which senders can cause at will. */
  complain(level: Level, text: string): void;
}

export async function prepare(
  plugin: PluginName,
  options: Grants,
  exts: readonly string[],
  { logs, index }: { readonly logs: Logs; readonly index: number },
): Promise<Prepared> {
  const { name, args, safe } = plugin;
  const file = locate(plugin, exts);
  const names = Object.keys({ ...pluginOptions, ...webOptions }) as (keyof Grants)[];
  const grants = Object.fromEntries(names.map((key) => [key, options[key]])) as Grants;
  const language = file.endsWith(".tcl") ? "tcl" : "javascript";
  if (language === "tcl") refuseForTcl(grants, file);
  const bundled = language === "tcl" ? undefined : await (await import("./bundle.ts")).bundle(file, safe, grants);
  const log = logs.of("plugin");
  const plan: Plan = {
    language,
    safe,
    file,
    name,
    args,
    grants,
    environment: environmentFor(file, safe, grants.environment),
    primary: index,
    thread: 0,
    level: LEVELS.findLast((level) => log.shows(level)) ?? "CRITICAL",
    places: grants.access.map((given) => ({ given, real: realPath(given) })),
    program: bundled?.program,
    shared: sharedMemories(bundled?.capabilities ?? []),
  };
  const mapped = stackMapper(bundled?.maps ?? new Map());
  const explain = (text: string): string =>
    mapped(text) ?? (/^\/[^\n]*?:(\d+:)? /.test(text) ? withoutFrames(text) : `${file}: ${withoutFrames(text)}`);
  const throttled = log.throttled(ERRORS_PER_SECOND);
  return {
    plan,
    confinement: confinementFor(plan, bundled?.capabilities ?? []),
    explain,
    say: (level, text) => log.at(level, mapped(text) ?? `${basename(file)}: ${withoutFrames(text)}`),
    complain: (level, text) => throttled(level, explain(text)),
  };
}

function sharedMemories(capabilities: readonly Capability[]): Plan["shared"] {
  return Object.fromEntries(
    capabilities.flatMap(({ name, sharedBytes }) => (sharedBytes ? [[name, new SharedArrayBuffer(sharedBytes)]] : [])),
  );
}
