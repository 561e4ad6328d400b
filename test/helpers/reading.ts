import { EndpointClient, Service } from "../../src";
import { openProcessor, openVerifier } from "./processor";
import { ask } from "./relay";

/** Gives the enclosing suite `serve(hub, options)`: a processor's service, or with `verifies` a verifier's. `sync` reads the chain, and settles. */
export function services() {
  const stops = [];
  afterEach(async () => {
    for (const stop of stops.splice(0)) await stop();
  });
  return async (hub, { verifies = false, port = 0, ...options } = {}) => {
    const loop = await (verifies ? openVerifier(hub, { feed: true, ...options }) : openProcessor(hub, options));
    const service = await Service.start({ port });
    service.observe(loop);
    let stopping;
    const stop = () => (stopping ??= service.close().then(() => loop.close()));
    stops.push(stop);
    const [{ url }, sync] = [service, () => (verifies ? loop.verify() : loop.drain())];
    await sync();
    const get = (path) => ask(url + path);
    return {
      ...{ loop, url, stop, sync, get },
      post: (path, body) => ask(url + path, body),
      client: (runner = hub.admin.provider, more = {}) =>
        new EndpointClient(hub.deployment, runner, { service: url, ...more }),
      /** Every event, as JSON. */
      async all(search = "") {
        for (let events = [], cursor = ""; ;) {
          const page = await get(`/events?after=${cursor}&${search}`);
          if (page.status !== 200) throw new Error(page.cause);
          [events, cursor] = [[...events, ...page.events], page.cursor];
          if (page.isEnd) return events;
        }
      },
    };
  };
}
