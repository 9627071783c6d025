import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { WorkerOptions } from "node:worker_threads";
import type { Capability } from "../../workers/capability.ts";
import { realPath } from "../../workers/paths.ts";
import { type Plan, unsafeCeiling } from "../../workers/protocol.ts";

export type Confinement = Required<Pick<WorkerOptions, "execArgv" | "resourceLimits">> & {
  env: Record<string, string>;
};

const MB = 2 ** 20;
const own = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/** How a route's threads are started. For safe JavaScript this is the second wall, behind QuickJS. */
export function confinementFor(plan: Plan, capabilities: readonly Capability[]): Confinement {
  const { memory } = plan.grants;
  // V8 may abort the whole process at this limit, so the other limits are all met first.
  const heap = { maxOldGenerationSizeMb: Math.ceil((4 * unsafeCeiling(memory)) / MB) };
  if (plan.language === "tcl")
    return { execArgv: [], env: process.env as Record<string, string>, resourceLimits: heap };
  if (!plan.safe) return { execArgv: [], env: plan.environment, resourceLimits: heap };

  const files = capabilities.map((capability) => capability.files?.(plan.grants) ?? {});
  const write = [...plan.places.map(({ real }) => real), ...files.flatMap((it) => it.write ?? [])];
  const packages = createRequire(import.meta.url).resolve.paths("piscina") ?? [];
  const code = [own("dist"), own("package.json"), ...packages.filter((path) => path.endsWith("node_modules"))];
  const read = [...code, ...write, ...files.flatMap((it) => it.read ?? [])];
  const knows = (flag: string): boolean => process.allowedNodeEnvironmentFlags.has(flag);
  return {
    execArgv: [
      knows("--permission") ? "--permission" : "--experimental-permission",
      "--no-warnings",
      ...(knows("--allow-net") && capabilities.some(({ host }) => host) ? ["--allow-net"] : []),
      ...patterns(read).map((pattern) => `--allow-fs-read=${pattern}`),
      ...patterns(write).map((pattern) => `--allow-fs-write=${pattern}`),
    ],
    env: {},
    resourceLimits: { ...heap, maxYoungGenerationSizeMb: 3, stackSizeMb: 8 },
  };
}

/**
 * Node takes a path that is no directory yet for a file, and mixes up patterns of which one starts with
 * another. So each path stands for all that start with it; the exact check is that of workers/safe/files.ts.
 */
function patterns(paths: readonly string[]): string[] {
  const starts = [...new Set(paths.map((path) => path.replace(/\*.*/s, "")).flatMap((path) => [path, realPath(path)]))];
  return starts
    .filter((path) => !starts.some((other) => other !== path && path.startsWith(other)))
    .map((it) => `${it}*`);
}
