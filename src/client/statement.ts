export { historyCsv } from "./statement/csv";
export { type AccountHistory, historyOf } from "./statement/history";
export { type HistoryLine, linesOf } from "./statement/lines";
