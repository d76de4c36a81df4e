// The shipped devices, as scripts. They are text in the code, so that the executable has them.
const modem = String.raw`
line 115200 8N1
echo on
lower dcd

on /AT *D[TP]? *([^\r]*)\r/i
  wait 800ms
  raise dcd
  send "\r\nCONNECT 115200\r\n"
on /AT *H0?\r/i
  lower dcd
  send "\r\nOK\r\n"
on dtr-low
  lower dcd
on "+++"
  wait 500ms
  send "\r\nOK\r\n"
on /AT *A\r/i
  send "\r\nNO CARRIER\r\n"
on /AT *(?:I\d?|\+C?GMM)\r/i
  send "\r\ndevcap modem\r\n\r\nOK\r\n"
on /AT\+C?GMI\r/i
  send "\r\ndevcap\r\n\r\nOK\r\n"
on /AT\+C?GMR\r/i
  send "\r\n1.0\r\n\r\nOK\r\n"
on /AT\+C?GSN\r/i
  send "\r\n000000000000000\r\n\r\nOK\r\n"
on /AT\+CSQ\r/i
  send "\r\n+CSQ: 21,99\r\n\r\nOK\r\n"
on /AT\+CPIN\?\r/i
  send "\r\n+CPIN: READY\r\n\r\nOK\r\n"
on /AT\+(C[EG]?REG)\?\r/i
  send "\r\n+$1: 0,1\r\n\r\nOK\r\n"
on /AT\+COPS\?\r/i
  send "\r\n+COPS: 0,0,\"devcap\"\r\n\r\nOK\r\n"

# Basic commands and settings are accepted, and E, Z and &F switch the echo.
on /AT(?:[ \d=]|&?[A-Z])*E0?(?:[ &A-Z](?:[ \d=]|&?[A-Z])*)?\r/i
  echo off
  send "\r\nOK\r\n"
on /AT(?:[ \d=]|&?[A-Z])*(?:E1|Z|&F)(?:[ \d=]|&?[A-Z])*\r/i
  echo on
  send "\r\nOK\r\n"
on /AT(?:[ \d=]|[&\\%]?[A-Z])*(?:\+\w+=[^\r]*)?\r/i
  send "\r\nOK\r\n"
on /AT[^\r]*\r/i
  send "\r\nERROR\r\n"
otherwise

ask "ATZ\r"
ask "ATI\r"
ask "AT+CSQ\r"
ask "AT+CREG?\r"
ask "ATDT5550123\r"
ask "+++"
ask "ATH\r"
`;

const gps = String.raw`
line 4800 8N1

every 1s
  send "$GPGGA," time ",5128.6740,N,00000.0900,W,1,08,0.9,45.0,M,47.0,M,," nmea "\r\n"
  send "$GPGSA,A,3,02,05,07,09,13,16,20,30,,,,,1.8,0.9,1.5" nmea "\r\n"
  send "$GPGSV,2,1,08,02,62,110,46,05,48,285,44,07,35,052,42,09,21,088,38" nmea "\r\n"
  send "$GPGSV,2,2,08,13,40,255,43,16,12,020,33,20,55,190,45,30,70,330,47" nmea "\r\n"
  send "$GPRMC," time ",A,5128.6740,N,00000.0900,W,0.0,0.0," date ",,,A" nmea "\r\n"

# Programs probe a receiver in many makers' languages.
otherwise
`;

const modbus = `
line 19200 8N1
modbus
holding 0 230 50 1200 10 258
input 0 215 480 1013
coils 0 1 0 1 1
discrete 0 0 1 1 0

# A damaged request gets no response.
otherwise

ask 01 03 0000 0005 crc16-modbus
ask 01 04 0000 0003 crc16-modbus
ask 01 06 0002 05dc crc16-modbus
ask 01 03 0002 0001 crc16-modbus
ask 01 01 0000 0004 crc16-modbus
ask 01 03 ffff 0002 crc16-modbus
`;

export const SCENARIOS = { modem, gps, modbus } as const;
