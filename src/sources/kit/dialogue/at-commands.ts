/**
 * The AT commands that hold secrets, with their parameters: `*` is a secret, `_` is anything, and the rest is a pattern
 * that must match. A name with `=` or `:` is only the command or only its answer; with a space it is both. A name without
 * a sign is a line in a longer answer.
 */
export const SECRET_COMMANDS = [
  // 3GPP TS 27.007. Some modems have a user and a password the other way round.
  ...['+CPIN=*,*', '+CPIN2=*,*', '+CLCK=_,_,*', '+CPWD=_,*,*', '+CACM=*', '+CAMM=_,*', '+CPUC=_,_,*'],
  ...['+CGAUTH _,_,*,*', '$QCPDPP _,_,*,*'],
  // Huawei
  ...['^CPIN=*,*', '^CARDLOCK=*', '^NDISDUP=_,_,_,_,*', '^AUTHDATA _,_,_,*,*'],
  // Quectel
  ...['+QICSGP=_,\\d,_,_,*', '+QICSGP=_,\\D.*,_,*', '+QICSGP:_,_,_,*', '+QIREGAPP _,_,*', '+QMTCONN=_,_,_,*'],
  ...['+QFTPCFG account,_,*', '+QSTAAPINFO=_,*'],
  // SIMCom
  ...['+CSTT _,_,*', '+CIPCSGP _,_,_,*', '+CNCFG _,_,_,_,*', '+CSOCKAUTH _,_,*,*', '+FTPPW *'],
  ...['+SAPBR=3,_,PWD,*', 'PWD:*', '+SMCONF=PASSWORD,*', 'PASSWORD:*', '+CMQTTCONNECT _,_,_,_,_,*'],
  // u-blox
  ...['+UPSD _,3,*', '+UAUTHREQ _,_,_,*', '+UMQTT 4,_,*', '+UWSC _,8,*'],
  // Telit
  ...['#PASSW=*', '#PDPAUTH _,_,_,*', '#SGACT=_,_,_,*', '#MQCONN=_,_,_,*'],
  // Espressif
  ...['', '_CUR', '_DEF'].flatMap((form) => [`+CWJAP${form}=_,*`, `+CWSAP${form} _,*`]),
  ...['+CWJEAP _,_,_,_,*', '+MQTTUSERCFG _,_,_,_,*'],
  // Bluetooth and LoRaWAN modules
  ...['+PSWD *', '+PIN *', '+APPKEY *', '+APPSKEY *', '+NWKSKEY *', '+KEY=_,*'],
];
