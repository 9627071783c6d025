/** How a reply is framed is not for a route to say, and HTTP/2 forbids most of these. */
export const FRAMING: ReadonlySet<string> = new Set([
  ...["content-length", "transfer-encoding", "te", "trailer"],
  ...["connection", "keep-alive", "proxy-connection", "upgrade", "http2-settings"],
]);
