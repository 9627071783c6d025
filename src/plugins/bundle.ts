import { realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type BuildFailure, type BuildOptions, build, type Message, stop, transform } from "esbuild";
import type { Capability } from "../../workers/capability.ts";
import type { Code, Grants, Program } from "../../workers/protocol.ts";
import { capabilities } from "./capabilities.ts";
import { grantedImports, nodeImports, notBuiltIn, readSource, typesOnly } from "./imports.ts";
import { packageDirectories } from "./packages.ts";
import { codeName } from "./stacks.ts";

export interface Bundle {
  readonly program: Program;
  /** The source map of each piece of the user's code, by the piece's name. Its paths start from the root. */
  readonly maps: ReadonlyMap<string, string>;
  readonly capabilities: readonly Capability[];
}

const SAFE_MAIN = new URL("../../workers/guest/safe/main.js", import.meta.url);
const FILES = new URL("../../workers/safe/files.js", import.meta.url);
// No tsconfig.json is read: it is no grant, and could redirect imports.
const COMMON = { target: "es2022", tsconfigRaw: {}, logLevel: "silent", sourcesContent: false } as const;
// See workers/guest/safe/context.ts.
const WITHOUT_AWAIT = { "async-await": false, "async-generator": false, "for-await": false };

let bundling = 0;

/** Turns a plugin and all that it imports into plain JavaScript. It throws `FILE:LINE: cause`. */
export async function bundle(file: string, safe: boolean, grants: Grants): Promise<Bundle> {
  bundling++;
  try {
    const sources = await Promise.all(grants.source.map((source, at) => compileScript(source, at + 1, safe)));
    const module = await compilePlugin(file, safe, grants);
    const pieces = [...sources, module];
    const named = ({ globals }: Capability): boolean =>
      pieces.some(({ text }) => new RegExp(`\\b(${globals.join("|")})\\b`).test(text));
    const used = capabilities.filter((capability) => (safe || !capability.onlySafe) && named(capability));
    const prelude = await compilePrelude([...(safe ? [SAFE_MAIN] : []), ...used.map(({ guest }) => guest)], safe);
    const hosts = used.flatMap(({ name, host }) => (host ? [[name, host.href]] : []));
    const code = ({ name, text }: Code): Code => ({ name, text });
    return {
      program: {
        scripts: [prelude, ...sources].map(code),
        module: code(module),
        capabilities: { files: FILES.href, ...Object.fromEntries(hosts) },
      },
      maps: new Map(pieces.map(({ name, map }) => [name, map])),
      capabilities: used,
    };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? new Error(errors.map((message) => explain(message, file)).join("\n")) : error;
  } finally {
    // esbuild is a child process, which would otherwise idle for as long as the bridge runs.
    if (--bundling === 0) void stop();
  }
}

async function compileScript(file: string, index: number, safe: boolean): Promise<Code & { map: string }> {
  const { code, map } = await transform(readSource(file), {
    ...COMMON,
    supported: safe ? WITHOUT_AWAIT : {},
    loader: /\.[cm]?ts$/.test(file) ? "ts" : "js",
    sourcefile: file,
    sourcemap: "external",
  });
  return { name: codeName(index), text: code, map };
}

async function compilePlugin(file: string, safe: boolean, grants: Grants): Promise<Code & { map: string }> {
  const directory = dirname(file);
  const granted = [...grants.path, ...grants.module].map((path) => realpathSync(path));
  const searched = granted.flatMap((path) => [path, join(path, "node_modules")]);
  const packages = packageDirectories(grants.package, directory, searched);
  const lines = grants.package.map(({ name }) => `import ${JSON.stringify(name)};`);
  const ending = safe ? "pluginLoaded({ plugin });" : "export { plugin };";
  const contents = `${lines.join("")} import * as plugin from ${JSON.stringify(file)}; ${ending}`;
  const url = JSON.stringify(pathToFileURL(file).href);
  const meta = { url, filename: JSON.stringify(file), dirname: JSON.stringify(directory) };
  const define = Object.fromEntries(Object.entries(meta).map(([name, value]) => [`import.meta.${name}`, value]));
  const options: BuildOptions = safe
    ? {
        platform: "browser",
        // As the body of a function, the module's own top-level awaits can be compiled away too.
        banner: { js: '"use strict"; new Promise((pluginLoaded, pluginFailed) => (async () => {' },
        footer: { js: "})().catch(pluginFailed));" },
        plugins: [typesOnly, grantedImports([directory, ...granted, ...packages])],
        define: { ...define, "import.meta": "{}", "process.env.NODE_ENV": "process.env.NODE_ENV" },
      }
    : {
        platform: "node",
        conditions: [],
        mainFields: ["main"],
        plugins: [typesOnly, nodeImports],
        define: { ...define, __filename: meta.filename, __dirname: meta.dirname },
        banner: { js: `const require = process.getBuiltinModule("node:module").createRequire(${url});` },
      };
  const { outputFiles = [] } = await build({
    ...COMMON,
    ...options,
    stdin: { contents, resolveDir: directory },
    nodePaths: searched,
    bundle: true,
    format: "esm",
    sourcemap: "external",
    absWorkingDir: "/",
    outfile: "/plugin.js",
    write: false,
  });
  const output = (end: string): string => outputFiles.find(({ path }) => path.endsWith(end))?.text ?? "";
  if (!safe) return { name: codeName(0), text: output(".js"), map: output(".map") };
  const inline = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(output(".map")).toString("base64")}`;
  const lowered = await transform(output(".js") + inline, {
    ...COMMON,
    supported: WITHOUT_AWAIT,
    sourcemap: "external",
  });
  return { name: codeName(0), text: lowered.code, map: lowered.map };
}

async function compilePrelude(guests: readonly URL[], safe: boolean): Promise<Code> {
  const contents = guests.map((guest) => `import ${JSON.stringify(fileURLToPath(guest))};`).join("");
  const { outputFiles } = await build({
    ...COMMON,
    supported: safe ? WITHOUT_AWAIT : {},
    stdin: { contents, resolveDir: "/" },
    bundle: true,
    format: "iife",
    write: false,
  });
  return { name: "prelude", text: outputFiles[0]?.text ?? "" };
}

function explain({ location, text }: Message, file: string): string {
  const place = location && location.file !== "<stdin>" ? `${resolve("/", location.file)}:${location.line}` : file;
  const [, missing] = /^Could not resolve "(.*)"$/.exec(text) ?? [];
  if (missing === undefined) return `${place}: ${text}`;
  if (isBuiltin(missing)) return `${place}: ${notBuiltIn(missing)}`;
  return `${place}: cannot find ${missing}${/^[./]/.test(missing) ? "" : "; -path says where to look for packages"}`;
}
