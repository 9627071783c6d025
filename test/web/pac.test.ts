import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { describe, it } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Dialer } from "../../workers/web/dialer.ts";
import { Firewall } from "../../workers/web/firewall.ts";
import { wayFromEnvironment } from "../../workers/web/proxy/environment.ts";
import { Pac, parseWays } from "../../workers/web/proxy/pac.ts";
import { PacScript } from "../../workers/web/proxy/pac-script.ts";
import { startSite } from "./site.ts";

const find = async (body: string) =>
  (await PacScript.load(`function FindProxyForURL(url, host) { ${body} }`)).find("http://localhost/", "localhost");

describe("a PAC file", () => {
  it("has the usual functions", async () => {
    const truths = `isPlainHostName(host); !isPlainHostName("a.b"); dnsDomainIs("a.b.c", ".b.c"); dnsDomainLevels("a.b.c") == 2
      localHostOrDomainIs("www", "www.a.b"); !localHostOrDomainIs("www.c", "www.a.b"); shExpMatch("a+b/c", "a+?/*"); !shExpMatch("axb", "a.b")
      dnsResolve(host) == "127.0.0.1"; isResolvable(host); isInNet(host, "127.0.0.0", "255.0.0.0"); /^[\\d.]+$/.test(myIpAddress())
      isInNet("192.0.2.200", "192.0.2.128", "255.255.255.128"); !isInNet("192.0.2.1", "192.0.2.128", "255.255.255.128")
      weekdayRange("WED", "GMT"); weekdayRange("SAT", "WED", "GMT"); !weekdayRange("THU", "TUE", "GMT")
      timeRange(12, "GMT"); timeRange(9, 17, "GMT"); !timeRange(9, 12, "GMT"); timeRange(22, 0, 12, 30, "GMT"); !timeRange(0, 0, 0, 12, 30, 14, "GMT")
      dateRange(15, "GMT"); dateRange("NOV", "MAY", "GMT"); !dateRange(16, "MAY", 1, "JUN", "GMT"); dateRange(15, "MAY", "GMT"); dateRange("DEC", 2023, "JAN", 2025, "GMT"); !dateRange(2025, "GMT")`;
    const clock = `if (!this.Real) { Real = Date; Date = function () { return new Real("2024-05-15T12:30:15Z"); }; }`;
    assert.equal(
      await find(
        `${clock} return ${JSON.stringify(truths.split(/[;\n]/))}.filter((text) => !eval(text)).join() || "all";`,
      ),
      "all",
    );
  });

  it("reaches nothing of Node", async () => {
    const body = `return [typeof process, typeof require, typeof fetch, dnsResolve.constructor("return typeof process")()].join()`;
    assert.equal(await find(body), "undefined,undefined,undefined,undefined");
  });

  it("fails within its memory and stack, or when it is no PAC file", async () => {
    await assert.rejects(find("const all = []; for (;;) all.push(new ArrayBuffer(1e6));"), /out of memory/);
    await assert.rejects(find("return FindProxyForURL(url, host) + 1;"), /stack/);
    await assert.rejects(PacScript.load("<html>"), /unexpected token/);
    await assert.rejects(PacScript.load(""), /no FindProxyForURL/);
  });

  it("is fetched again when it is an hour old, and stays if that fails", async (t) => {
    let now = 0;
    t.mock.method(performance, "now", () => now);
    const site = await startSite(t);
    const files = ["one", "", "two"].map((host) => host && `function FindProxyForURL() { return "PROXY ${host}:1"; }`);
    const address = site.serve((response) => response.end(files.shift()));
    const warnings = new EventEmitter();
    const dialer = new Dialer(new Firewall({ allow: [], deny: [] }));
    const pac = new Pac({ pac: address }, dialer, (warning) => warnings.emit("warning", warning));
    const chosen = async () => (await pac.waysTo({ host: "localhost", port: 1 }))[0].host;

    assert.equal(await chosen(), "one");
    now += 3_599_000;
    assert.equal(await chosen(), "one");
    now += 2000;
    const warned = once(warnings, "warning");
    assert.equal(await chosen(), "one");
    assert.match((await warned)[0], /cannot renew the PAC file .* the last one stays/);
    assert.equal(await chosen(), "one");
    assert.equal(site.requests.length, 2);
    now += 3_601_000;
    while ((await chosen()) !== "two") await nextTurn();
    assert.equal(site.requests.length, 3);
  });

  it("gives ways in order", () => {
    const ways = parseWays("QUIC q:1; proxy a:3128;SOCKS5 [::1]:9; DIRECT;");
    assert.deepEqual(
      ways.map((way) => (way === "direct" ? way : `${way.scheme} ${way.host} ${way.port}`)),
      ["http a 3128", "socks5 ::1 9", "direct"],
    );
    assert.throws(() => parseWays("PROXI a:1"), /names no proxy/);
  });
});

describe("the proxy variables", () => {
  const environment = {
    https_proxy: "secure:1",
    ALL_PROXY: "socks5://all",
    NO_PROXY: ".a.example,b.example:80 192.0.2.0/24,::1,<local>",
  };
  const chosen = (host: string, port: number, url?: string) => {
    const way = wayFromEnvironment(environment, { host, port }, url ? new URL(url) : undefined);
    return way === "direct" ? way : way.host;
  };

  it("choose by scheme", () => {
    assert.deepEqual(
      [chosen("c", 443, "https://c"), chosen("c", 80, "http://c"), chosen("c", 25)],
      ["secure", "all", "all"],
    );
  });

  it("leave out what no_proxy lists", () => {
    for (const host of ["a.example", "x.a.example", "b.example", "192.0.2.9", "::1"])
      assert.equal(chosen(host, 80), "direct", host);
    assert.deepEqual([chosen("xa.example", 80), chosen("b.example", 81)], ["all", "all"]);
  });
});
