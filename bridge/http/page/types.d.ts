// What the daemon's API gives: see docs/status-page.md. Only tsc reads this file.

type Level = "fault" | "offline" | "trip" | "warning" | "service" | "active" | "idle" | "all";
type Values = Record<string, number | null>;

interface ValveError {
  code: string;
  class: string;
  severity: string;
  text: string;
}

interface HistoryEvent extends ValveError {
  time: string;
  valve: string;
  event: string;
  active: boolean;
  past?: boolean;
}

interface ValveInfo {
  address: number;
  control: string;
  command_timeout_ms: number | null;
  limits: Record<string, [number, number]>;
  identity: { name: string; software: string; serial: number };
}

interface Valve {
  name: string;
  slot: number;
  type: string;
  bus: string;
  units: Record<string, string>;
  state: string;
  trip: string | null;
  command: Values;
  actual: Values;
  errors: ValveError[];
  flags: string[];
  why: string | null;
  info?: ValveInfo;
}

interface Bus {
  name: string;
  protocol: string;
  bitrate: number;
  state: string;
  load: number;
  frames_sent: number;
  frames_received: number;
  frames_ignored: number;
  receive_drops: number;
  transmit_drops: number;
  bus_errors: number;
  outages: number;
  cycles_skipped: number;
}

interface ModbusClient {
  address: string;
  may_write: boolean;
  request_age_ms: number;
  write_age_ms: number | null;
}

interface Gateway {
  name: string;
  version: string;
  uptime_s: number;
  alive: number;
  all_stop: string[];
  modbus_enabled: boolean;
  mqtt_connected: boolean | null;
  sparkplug_online: boolean | null;
  history_stored: boolean;
}

interface Status {
  gateway: Gateway;
  buses: Bus[];
  clients: ModbusClient[];
  valves: Valve[];
}

interface Tag {
  name: string;
  address: number;
  address_4x: number;
  type: string;
  scale: number;
  unit: string | null;
  access: string;
  word_order: string | null;
  description: string;
}

/** What each view is given to show. */
interface ViewData {
  status: Status;
  isLive: boolean;
  /** The slot in the page's address, or 0. */
  slot: number;
}
