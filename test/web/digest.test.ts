import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { parseChallenges } from "../../workers/web/http/challenges.ts";
import { answerDigest, strongestDigest } from "../../workers/web/http/digest.ts";
import { Child } from "../support/child.ts";
import { needs, program } from "../support/programs.ts";
import { startSite } from "./site.ts";

describe("Digest", () => {
  // The inputs and results of RFC 7616, 3.9.1.
  const offer = (algorithm: string) =>
    `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", opaque="o"`;
  const answer = (header: string) => {
    const request = { method: "GET", url: new URL("http://example.org/dir/index.html"), body: undefined };
    const login = { user: "Mufasa", password: "Circle of Life" };
    return answerDigest(
      strongestDigest(parseChallenges(header)),
      login,
      request,
      "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ",
    );
  };

  it("gives the specification's results, by the strongest algorithm on offer", () => {
    assert.match(answer(offer("MD5")), /response="8ca523f5e9506fed4657c9700eebdbec".*opaque="o"/);
    assert.match(
      answer(["MD5", "SHA-256", "SHA-3"].map(offer).join(", ")),
      /response="753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"/,
    );
  });

  const VARIANTS = [
    'qop="auth", algorithm=MD5-sess',
    'qop="auth", algorithm=SHA-256-sess',
    'qop="auth-int", algorithm=MD5',
    'qop="auth", algorithm=SHA-256, userhash=true',
    "algorithm=MD5",
  ];
  for (const variant of VARIANTS) {
    it(`answers ${variant} as curl does`, needs("curl"), async (t) => {
      const site = await startSite(t);
      const challenge = `Digest realm="r", nonce="n", ${variant}`;
      const url = site.serve((response) => response.writeHead(401, { "www-authenticate": challenge }).end());
      const args = ["--silent", "--noproxy", "*", "--digest", "--user", "ada:secret", url];
      await new Child(t, program("curl"), args).closed;
      const parameters = (header: string) => Object.fromEntries(parseChallenges(header)[0].parameters);
      const curls = parameters(site.requests[1].headers.authorization);
      const request = { method: "GET", url: new URL(url), body: undefined };
      const login = { user: "ada", password: "secret" };
      assert.deepEqual(parameters(answerDigest(parseChallenges(challenge)[0], login, request, curls.cnonce)), curls);
    });
  }

  it("tells challenges from their parameters", () => {
    const challenges = parseChallenges('Negotiate abc==, Basic realm="a, \\"Digest\\"", Digest NONCE = n');
    const read = challenges.map(({ scheme, parameters }) => [
      scheme,
      parameters.get("realm") ?? parameters.get("nonce"),
    ]);
    assert.deepEqual(read, [
      ["negotiate", undefined],
      ["basic", 'a, "Digest"'],
      ["digest", "n"],
    ]);
  });
});
