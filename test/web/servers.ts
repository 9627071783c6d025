import { once } from "node:events";
import { chmodSync } from "node:fs";
import { connect } from "node:net";
import { userInfo } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Identity } from "../support/certificates.ts";
import { Child } from "../support/child.ts";
import { freePort, LOOPBACK } from "../support/ports.ts";
import { program } from "../support/programs.ts";
import type { Scope } from "../support/scope.ts";
import { tempDir } from "../support/temp.ts";
import { PATIENCE_MS } from "../support/watch.ts";

export const LOGIN = { user: "ada", password: "pass: wörd" };
export const DIGESTS = ["MD5", "SHA-256", "SHA-512-256"];
export const PAGE = "The same line, so that it is worth compressing.\n".repeat(500);

/** Not all of these programs say when they listen. */
async function launch(scope: Scope, name: string, args: string[], port: number, cwd?: string): Promise<Child> {
  const child = new Child(scope, program(name), args, { cwd });
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(10)) {
    const socket = connect(port, LOOPBACK);
    const listens = await once(socket, "connect").catch(() => false);
    socket.destroy();
    if (listens) return child;
  }
  throw new Error(`${name} does not listen:\n${child.log}`);
}

/** `/protocol` names the protocol, `/page.txt` is gzipped, and `/basic/page.txt` needs LOGIN. */
export async function startNginx(scope: Scope, { cert, key }: Identity) {
  const [plain, h2c, h2, tls] = [await freePort(), await freePort(), await freePort(), await freePort()];
  const temps = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`);
  const directory = tempDir(scope, {
    "www/page.txt": PAGE,
    "www/basic/page.txt": "for members",
    users: `${LOGIN.user}:{PLAIN}simple\n`,
    "nginx.conf": `daemon off; master_process off; pid nginx.pid; events {}
      http { ${temps.join(" ")} access_log off; gzip on; gzip_types text/plain; keepalive_requests 5;
        server {
          listen ${LOOPBACK}:${plain}; listen ${LOOPBACK}:${h2c} http2;
          listen ${LOOPBACK}:${h2} ssl http2; listen ${LOOPBACK}:${tls} ssl;
          ssl_certificate ${cert}; ssl_certificate_key ${key}; root www;
          location /protocol { return 200 $server_protocol; }
          location /basic/ { auth_basic members; auth_basic_user_file users; }
        } }`,
  });
  await launch(scope, "nginx", ["-p", directory, "-c", "nginx.conf", "-e", "stderr"], tls);
  const url = (scheme: string, port: number) => `${scheme}://${LOOPBACK}:${port}`;
  return {
    plain: url("http", plain),
    h2c: url("http", h2c),
    h2: url("https", h2),
    tls: url("https", tls),
    tlsPort: tls,
  };
}

/** `/ALGORITHM/page.txt` needs LOGIN by Digest, for each of DIGESTS. */
export async function startLighttpd(scope: Scope): Promise<string> {
  const port = await freePort();
  const rule = (algorithm: string) =>
    `"/${algorithm}/" => ("method" => "digest", "algorithm" => "${algorithm}", "realm" => "a, b", "require" => "valid-user")`;
  const directory = tempDir(scope, {
    ...Object.fromEntries(DIGESTS.map((algorithm) => [`${algorithm}/page.txt`, algorithm])),
    users: `${LOGIN.user}:${LOGIN.password}\n`,
    "lighttpd.conf": `server.modules = ("mod_auth", "mod_authn_file")
      server.document-root = var.CWD
      server.bind = "${LOOPBACK}"
      server.port = ${port}
      auth.backend = "plain"
      auth.backend.plain.userfile = var.CWD + "/users"
      auth.require = (${DIGESTS.map(rule).join(", ")})\n`,
  });
  await launch(scope, "lighttpd", ["-D", "-f", "lighttpd.conf"], port, directory);
  return `http://${LOOPBACK}:${port}`;
}

/** It logs each request line to its stdout. */
export async function startTinyproxy(scope: Scope, more = "") {
  const port = await freePort();
  const directory = tempDir(scope, {
    "tinyproxy.conf": `Port ${port}\nListen ${LOOPBACK}\nLogLevel Connect\n${more}\n`,
  });
  chmodSync(directory, 0o755);
  return { port, child: await launch(scope, "tinyproxy", ["-d", "-c", `${directory}/tinyproxy.conf`], port) };
}

/** It wants the user `ada` with the password `p@ss`, and logs each connection. */
export async function startMicrosocks(scope: Scope) {
  const port = await freePort();
  const args = ["-i", LOOPBACK, "-p", String(port), "-u", "ada", "-P", "p@ss"];
  return { port, child: await launch(scope, "microsocks", args, port) };
}

/** For SOCKS4, which microsocks lacks. It logs each connection. */
export async function startDante(scope: Scope) {
  const port = await freePort();
  const directory = tempDir(scope, {
    "danted.conf": `logoutput: stderr
      internal: ${LOOPBACK} port = ${port}
      external: ${LOOPBACK}
      user.unprivileged: ${userInfo().username}
      clientmethod: none
      socksmethod: none
      client pass { from: 127.0.0.0/8 to: 0/0 }
      socks pass {
        from: 127.0.0.0/8 to: 127.0.0.0/8
        proxyprotocol: socks_v4
        log: connect
      }\n`,
  });
  const args = ["-f", `${directory}/danted.conf`, "-p", `${directory}/danted.pid`];
  return { port, child: await launch(scope, "danted", args, port) };
}

/** Puts TLS in front of a server that has none, and gives its own port. */
export async function startStunnel(scope: Scope, { cert, key }: Identity, behind: number): Promise<number> {
  const port = await freePort();
  const service = [`accept = ${LOOPBACK}:${port}`, `connect = ${LOOPBACK}:${behind}`, `cert = ${cert}`, `key = ${key}`];
  const directory = tempDir(scope, {
    "stunnel.conf": ["foreground = yes", "syslog = no", "pid =", "[front]", ...service, ""].join("\n"),
  });
  await launch(scope, "stunnel4", [`${directory}/stunnel.conf`], port);
  return port;
}
