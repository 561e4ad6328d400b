import { definition, optional } from "../runtime/define-task";

export const web = definition("web", "Serves the page for users on loopback, or writes its files", {
  port: optional("The port to serve it on (default: 8549, or a free one if that is taken)"),
  out: optional("A folder to write it to, for any static host"),
});
