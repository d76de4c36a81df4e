// linux/spi/spidev.h.
import {
  bytes,
  flags,
  type Integer,
  list,
  loose,
  type Pointer,
  padding,
  pointer,
  struct,
  u8,
  u16,
  u32,
} from '../../structs/types.ts';
import { type Driver, gives, IOR, IOW, type Ioctls, takes, updates } from '../driver.ts';
import { requestSize } from '../frame.ts';

const buffer = (isReceived: boolean): Pointer =>
  pointer(bytes(), ({ len }, { atExit }) => (atExit === isReceived ? Number(len) : 0), { size: 8 });

const MODES = {
  SPI_CPHA: 1,
  SPI_CPOL: 2,
  SPI_CS_HIGH: 4,
  SPI_LSB_FIRST: 8,
  SPI_3WIRE: 0x10,
  SPI_LOOP: 0x20,
  SPI_NO_CS: 0x40,
  SPI_READY: 0x80,
};
/** A setting's two ioctls. */
function setting(name: string, number: number, type: Integer): Ioctls {
  const value = loose('spi', { [name.toLowerCase()]: type });
  return {
    [`SPI_IOC_RD_${name}`]: gives(IOR('k', number, type), value),
    [`SPI_IOC_WR_${name}`]: takes(IOW('k', number, type), value),
  };
}

function spiIoctls(): Ioctls {
  const transfer = struct(
    'spi_ioc_transfer',
    {
      tx_buf: buffer(false),
      rx_buf: buffer(true),
      len: u32,
      speed_hz: u32,
      delay_usecs: u16,
      bits_per_word: u8,
      cs_change: u8,
      tx_nbits: u8,
      rx_nbits: u8,
      word_delay_usecs: u8,
      pad: padding(u8),
    },
    { brief: ['tx_buf', 'rx_buf', 'len'] },
  );

  const WIDE_MODES = { ...MODES, SPI_TX_DUAL: 0x100, SPI_TX_QUAD: 0x200, SPI_RX_DUAL: 0x400, SPI_RX_QUAD: 0x800 };

  return {
    SPI_IOC_MESSAGE: {
      ...updates(IOW('k', 0, 'any'), loose('spi', { transfers: list(transfer) })),
      length: ({ request }) => requestSize(request),
    },
    ...setting('MODE', 1, flags(u8, MODES)),
    ...setting('LSB_FIRST', 2, u8),
    ...setting('BITS_PER_WORD', 3, u8),
    ...setting('MAX_SPEED_HZ', 4, u32),
    ...setting('MODE32', 5, flags(u32, WIDE_MODES)),
  };
}

export const spi: Driver = {
  name: 'spi',
  nodes: [['char', 153]],
  ioctls: [spiIoctls],
};
