export const Port = { discard: 9, dns: 53, dhcpServer: 67, dhcpClient: 68, http: 80, closed: 8080 } as const;

export const DEFAULT_HOP_LIMIT = 64;
export const HARDWARE_ETHERNET = 1;
