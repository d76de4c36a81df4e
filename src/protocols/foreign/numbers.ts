// The numbers that Wireshark gives to protocols which devcap does not decode, as `name=number,number`.
// Ports in the ephemeral range are left out: most traffic on them is something else.
import type { TableName } from '../kit/protocol.ts';

export const FOREIGN_NUMBERS: Readonly<Partial<Record<TableName, string>>> = {
  ethertype: `
    idp=0x600 roofnet=0x641,0x643,0x644,0x645 mdp=0x712,0x713 wol=0x842 m2m=0x8f0 bpq=0x8ff vines_ip=0xbad
    vines_echo=0xbaf c15hbeat=0xc15 cgmp=0x2001 crtp_cs=0x2065 crtp_cudp16=0x2067 gmhdr=0x22e5 mrp-msrp=0x22ea
    ieee1722=0x22f0 rohc=0x22f1 trill=0x22f3 isis=0x22f4 dect=0x2323 wlan_centrino=0x2452 epl_v1=0x3e3f batadv=0x4305
    c15.ch=0x4742 lapbether=0x6000 dec_dna=0x6003 lat=0x6004 ipcp=0x8021 osinlcp=0x8023 dec_stp=0x8038 ipv6cp=0x8057
    pppmuxcp=0x8059 wpan=0x809a llap=0x809b snaeth=0x80d5 dlr=0x80e1 aarp=0x80f3 ccp=0x80fd wcp=0x80ff bofl=0x8102
    lacp=0x8103 nsrp=0x8133 ipx=0x8137 snmp=0x814c stp=0x8181 ismp=0x81fd lwl4=0x8204 cdpcp=0x8207 mplscp=0x8281
    wlccp=0x872d mint=0x8783 macc=0x8808 slow=0x8809 hpna=0x886c
    ans=0x886d msnlb=0x886f llc=0x8870 brcm-tag=0x8874 homeplug=0x887b eapol=0x888e,0x88c7 fortinet_fgcp_hb=0x8890
    pn_rt=0x8892 fortinet_fgcp_session=0x8893 realtek=0x8899 hyperscsi=0x889a csm_encaps=0x889b telkonet=0x88a1
    aoe=0x88a2 ecatf=0x88a4 extrememesh=0x88a9 epl=0x88ab brdwlk=0x88ae,0xabcd wai=0x88b4 ieee802a=0x88b7 goose=0x88b8
    sv=0x88ba lwapp=0x88bb,0xbbbb tipc=0x88ca lldp=0x88cc,0x8942 siii=0x88cd cesoeth=0x88d8 lltd=0x88d9 wsmp=0x88dc
    vmlab=0x88de homeplug-av=0x88e1 pn_mrp=0x88e3 macsec=0x88e5 ieee8021ah=0x88e7 elmi=0x88ee mrp-mvrp=0x88f5
    mrp-mmrp=0x88f6 ptp=0x88f7 ncsi=0x88f8 hsr_prp_supervision=0x88fb flip=0x8901 cfm=0x8902 fcoe=0x8906 cmd=0x8909
    wlan=0x890d linx=0x8911 fip=0x8914 infiniband=0x8915 mih=0x8917 tte_pcf=0x891d vntag=0x8926 bluecom=0x892d
    hsr=0x892f ieee1905=0x893a etag=0x893f ecp21=0x8940 gnw=0x8947 nsh=0x894f hbbak=0x8988 aruba_iap=0x8ffd
    loop=0x9000 rtmac=0x9021 rtcfg=0x9022 eero=0x9104 tecmp=0x99fe dect_mitel_eth=0xa000 6lowpan=0xa0ed wreth=0xaaaa
    ecpri=0xaefe cl3=0xb4e3 lcp=0xc021 pap=0xc023 cbcp=0xc029 bacp=0xc02b bap=0xc02d xip=0xc0de nwp=0xc0df chap=0xc223
    llt=0xcafe tdmoe=0xd00d avsp=0xd28b exeh=0xe555 hcrt=0xf052 rtag=0xf1c1 atrl=0xfbac mdshdr=0xfcfc
    framerelay=0x6559 ieee80211=0x8200 wccp=0x883e ppp=0x8881 fabricpath=0x8903`,
  'ip.proto': `
    igmp=2 igrp=9 cotp=29 dccp=33 xtp=36 rsvp=46 dsr=48 esp=50 swipe=53 nhrp=54 mipv6=62,135 osi=80 vines_frp=83
    eigrp=88 ospf=89 ax25=93 etherip=97 pim=103 lwl4=106 ipcomp=108 vrrp=112 pgm=113 l2tp=115 sctp=132 rsvp-e2ei=134
    udplite=136 hip=139 shim6=140 nsh=145 ple=147 ax4000=173 ncs=224`,
  'llc.dsap': `
    sna=0x4,0x8,0xc,0x40,0xc8 ipx=0x10,0xe0 osi=0x14,0x20,0x34,0x54,0xfe stp=0x42 x25=0x7e 3comxns=0x80 bacnet=0x82
    vines_llc=0xbc netbios=0xf0 hpext=0xf8 rpl=0xfc`,
  'udp.port': `
    echo=7 discard=9 daytime=13 chargen=19 time=37 tacacs=49 tftp=69 kerberos=88 rpc=111 nbns=137 nbdgm=138
    snmp=161,162,8161 xyplex=173 xdmcp=177 ipx=213 packetbb=269 ptp=319,320 cldap=389 srvloc=427 mip=434 kpasswd=464
    kf=473,4058 auto_rp=496 isakmp=500 mbudp=502 who=513 syslog=514 rip=520 ripng=521 ncp=524 tsp=525 pulse=539
    dhcpv6=546,547 vines_frp=573 rmcp=623 cups=631 ldp=646 aodv=654 rsp=664 olsr=698 a11=699 lmp=701 krb4=750 dlep=854
    vmware_hb=902 kink=910 lwres=921 acdr=925 find=1001 uftp=1044 ddtp=1052 slimp3=1069,3483 ff=1089,1090,1091,3622
    sebek=1101 ltp=1113 c1222=1153 openvpn=1194 pktc=1293 laplink=1547 cnip=1628,1629
    radius=1645,1646,1700,1812,1813,3799 l2tp=1701 h225=1718,1719 msproxy=1745 msmms=1755 ssdp=1900 hsrp=1985,2029
    roughtime=2002,2003 wccp=2048 cflow=2055,4739,9996 dlsw=2067 h501=2099 gtp=2123,2152 gprs-ns=2157,19999
    tivoconnect=2190 dtls=2221,5684,5868 enip=2222,44818 wimaxasncp=2231 pktc.mtafqdn=2246 amt=2268 mikey=2269
    iapp=2313 knet=2345 tpncp=2424 mgcp=2427,2727 actrace=2428 do-irp=2641 wlccp=2887 megaco=2944 h248=2945
    wsp=2948,9200 wtls=2949,9202,9203 componentstatusprotocol=2960 dis=3000 tpcp=3121 icp=3130 isns=3205 glbp=3222
    hicp=3250 enttec=3333 msrcp=3343 ax4000=3357 gtpprime=3386 rdpudp=3389 sabp=3452 rsvp=3455 stun=3478
    mpls-echo=3503 pnrp=3540 teredo=3544 dof=3567,5567 kip=3671 xml=3702 bfd=3784,4784,6784,7784 bfd_echo=3785
    pathport=3792 hiqnet=3804 epl=3819 asap=3863 gvcp=3956 icq=4000 dlms=4059 bat=4305 bat.gw=4306 bat.vis=4307
    lisp-data=4341 lisp=4342 udpencap=4500 armagetronad=4533,4534 mih=4551 rsip=4555 bundle=4556 iax2=4569
    edonkey=4665,4672 synphasor=4713 gsmtap=4729 vxlan_gpe=4790 infiniband=4791 lls=4937 vrt=4991 tapa=5000 cpfi=5001
    dmp=5031 sbus=5050 sip=5060 ayiya=5072 hart_ip=5094 iperf3=5201 capwap=5246 capwap.data=5247 njack=5264,5265
    portcontrol=5350,5351 llmnr=5355 corosync_totemnet=5404,5405 mipv6=5436 sigcomp=5555,6666 mndp=5678 coap=5683
    esio=6060 dpnet=6073 reload-framing=6084 ldss=6087 tipc=6118 ecmp=6160 dcc=6277 sflow=6343 adwin=6543
    babel=6696 rdt=6970 rx=7000,7001,7002,7003,7004,7005,7006,7007,7008,7009,7021 5co_legacy=7010
    5co_rap=7030 tetra=7074 nano=7075 idn=7255 ulp=7275 c2p=7943 oicq=8000 cpha=8116 adp=8200 papi=8211 asterix=8600
    bjnp=8611,8612,8613,8614 opensafety=8755 ts2=8767 pfcp=8805 ipvs=8848 roon_disco=9003 wtp=9201 dvb_ipdc=9214
    omron=9600 sap=9875 opensafety_udp=9877 sctp=9899 enrp=9901 ardp=9955 ajns=9956 tplink-smarthome=9999
    wisun.eapol_relay=10253 hip=10500 memcache=11211 vuze-dht=11273 lsdp=11430 caneth=11898
    llc=12000,12001,12002,12003,12004 lwapp-l3=12220 lwapp=12222,12223 doip=13400 mpeg_dsmcc=13819 wassp=13907,13910
    ieee1722=17220 trdp=17224,17225 db-lsp-disc=17500 zep=17754 scop=17755,17756 egd=18246 raknet=19132 mle=19788
    kdp=19948 dnp3=20000 mactelnet=20561 z21=21105,21106 rtpproxy=22222 a21=23272 mint=24576,24577 collectd=25826
    quake=26000 steam_ihs_discovery=27036 quakeworld=27500 quake2=27910
    quake3=27950,27951,27952,27953,27960,27961,27962,27963 jmirror=30030 busmirroring=30511 uaudp=32000,32512
    bvlc=47808`,
  'tcp.port': `
    tsdns=0 echo=7 discard=9 daytime=13 chargen=19 ftp-data=20 ftp=21 ssh=22 telnet=23 smtp=25,587 time=37 winsrepl=42
    whois=43 tacplus=49 gopher=70 finger=79 kerberos=88 tpkt=102,3389 dicom=104 pop=110 rpc=111 nntp=119 ntp=123
    nbss=139,445 imap=143 snmp=161,162 bgp=179 smux=199 z3950=210 rpkirtr=323 ldap=389,3268 srvloc=427 kpasswd=464
    kf=473,4058 isakmp=500 mbtcp=502 exec=512 rlogin=513 rsh=514 lpd=515 ncp=524 dhcpv6.bulk_leasequery=547 dsi=548
    rtsp=554,7236,8554 9p=564 msdp=639 ldp=646 dhcpfo=647 acap=674 agentx=705 cmp=829 dlep=854 twamp.control=862
    rsync=873 lnet=988 socks=1080 ff=1090 rmi=1099 idmp=1102 c1222=1153 openvpn=1194 gift=1213 icap=1344 tds=1433,2433
    tns=1521 sametime=1533 laplink=1547 pptp=1723 msmms=1755 vicp=1861 msnms=1863 mqtt=1883 rtmpt=1935 kt=1978,1979
    xot=1998 skinny=2000 djiuav=2001 dlsw=2065 h501=2099 gtp=2123,2152 cops=2126,3288,3918 tivoconnect=2190
    slsk=2234,2240,5534 mikey=2269 tpm=2321,2322 knet=2345 cvspserver=2401 iec60870_104=2404 tpncp=2424 mgcp=2427,2727
    kismet=2501 kdsp=2502 r3=2571,8023 hl7=2575 zebra=2600 do-irp=2641 atmtcp=2812 msrp=2855 m3ua=2905 megaco=2944
    h248=2945 gsm_ipa=3002,3003,3006,4222,4249,4250,5000 ndps=3014,3016,3017,3018,3019,3369 gdsdb=3050 sapni=3200
    isns=3205 opa.fe=3245,3246,3247,3248 saprfc=3300 mysql=3306 enttec=3333 pvfs=3334 ax4000=3357 gtpprime=3386
    sabp=3452 stun=3478 dof=3567 distcc=3632 kip=3671 wow=3724 hiqnet=3804 sasp=3860 asap=3863 diameter=3868 opsi=4002
    dlms=4059 bzr=4155 pcep=4189 tfp=4223 cast=4224 smrse=4321 lisp-tcp=4342 epmd=4369 nvme-tcp=4420,8009 mih=4551
    rsip=4555 tcpcl=4556 edonkey=4661,4662,4663 synphasor=4712 gearman=4730 ipdr=4737 cflow=4739 xmcp=4788 opcua=4840
    hislip=4880 ipsictl=5010 sip=5060 s5066sis=5066 llrp=5084 hart_ip=5094 aol=5190 iperf3=5201 xmpp=5222 netsync=5253
    pgsql=5432 artemis=5445 vnc=5500,5501,5900,5901 sigcomp=5555,6666 amqp=5672 coap=5683 hzlcst=5701 dtpt=5721
    elcom=5997 x11=6000,6001,6002,6003 ancp=6068 reload-framing=6084 spdy=6121 ecmp=6160 gnutella=6346 resp=6379
    sir=6417 sane=6566 openflow=6653 irc=6667 ipdc=6668 bittorrent=6881,6882,6883,6884,6885,6886,6887,6888,6889
    gryphon=7000 nano=7075 tibia=7171,7172 ulp=7275 ilp=7276 msdo=7680 dpp=7871 cmpp=7890,7900,7930,9168 omapi=7911
    5co_legacy=8004,8010 5co_rap=8030 gadu-gadu=8074 dtps=8567 asterix=8600 jdwp=9009 cql=9042 kafka=9092
    elasticsearch=9300 nmf=9389 git=9418 omron=9600 ardp=9955 ajns=9956 tplink-smarthome=9999 ndmp=10000
    zabbix=10050,10051 beep=10288 nbd=10809 couchbase=11210 memcache=11211 doip=13400 mpeg_dsmcc=13819 uma=14001
    ptpip=15740 dect_mitel_rfp=16321 trdp=17225 db-lsp=17500 scop=17755,17756 eti=19006,19043,19506,19543 xti=19042
    dnp3=20000 pcomtcp=20256 dlm3=21064 rtpproxy=22222 synergy=24800 mongo=27017 saphdb=30013,30015 enip=44818`,
};
