import { HttpServer } from "../../processor/http";
import { PAGE_FILES, type PageFiles } from "./files";

/** The page states its own policy, but only a header can keep it out of another site's frame. */
const HEADERS = { "content-security-policy": "frame-ancestors 'none'", "cache-control": "no-cache" };

export class PageServer extends HttpServer {
  private constructor(files: PageFiles) {
    super();
    for (const [name, type] of Object.entries(PAGE_FILES) as [keyof PageFiles, string][]) {
      this.app.on("GET", name === "index.html" ? ["/", `/${name}`] : [`/${name}`], (context) =>
        context.body(files[name], 200, { ...HEADERS, "content-type": `${type}; charset=utf-8` }),
      );
    }
  }

  /** It listens on loopback. Port 0 picks a free one. */
  static start(files: PageFiles, port: number): Promise<PageServer> {
    return new PageServer(files).listen(port);
  }
}
