import { unescape as unescaped } from "node:querystring";
import { quote } from "../../src/errors.ts";
import { WebError } from "./errors.ts";
import type { Firewall, Target } from "./firewall.ts";
import type { Credentials } from "./protocol.ts";

/** Parses a URL of one of these schemes, without its fragment. */
export function webUrl(text: string, schemes: readonly string[], base?: URL): URL {
  const url = URL.parse(text, base?.href);
  // The rest of a URL may hold a secret, and errors get logged.
  if (!url) throw new WebError("WWW URL", `${quote(text.replace(/.*@|\?.*/gs, "…"))} is not a URL`);
  if (!schemes.includes(url.protocol)) {
    throw new WebError("WWW URL", `the URL must start with ${schemes.join(" or ")}, not ${url.protocol}`);
  }
  if (url.href.includes("#")) url.hash = "";
  return url;
}

/** Removes the user and password from a URL, and gives them. */
export function takeLogin(url: URL): Credentials | undefined {
  if (!url.username && !url.password) return undefined;
  // Unlike decodeURIComponent, this takes a % that starts no escape.
  const login = { user: unescaped(url.username), password: unescaped(url.password) };
  url.username = url.password = "";
  return login;
}

export function isSecure(url: URL): boolean {
  return url.protocol === "https:" || url.protocol === "wss:";
}

export function admitUrl(firewall: Firewall, url: URL): Target {
  return firewall.admit(url.hostname, Number(url.port || (isSecure(url) ? 443 : 80)));
}
