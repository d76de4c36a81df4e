// The scenarios, which are scripts like any user's.

export const SCENARIOS = {
  tape: String.raw`
    process tar
    open /dev/nst0 O_WRONLY
    ioctl MTIOCGET
    write 10K
    write 10K
    write 10K
    close  # writes a file mark
    process dd
    open /dev/nst0 O_WRONLY
    write "second file, first block\n"
    write "second file, second block\n"
    ioctl MTIOCTOP MTWEOF mt_count=1
    write "third file\n"
    close
    process mt
    open /dev/nst0 O_RDONLY
    ioctl MTIOCGET
    ioctl MTIOCPOS
    ioctl MTIOCTOP MTREW mt_count=1
    ioctl MTIOCTOP MTFSF mt_count=1
    ioctl MTIOCGET
    close
    process dd
    open /dev/nst0 O_RDONLY
    read 10K
    ioctl MTIOCTOP MTBSR mt_count=1
    read 10K
    read 10K
    read 10K  # the mark
    read 10K
    read 10K  # the last mark
    read 10K  # the end of data
    read 10K  # past the end of data
    ioctl MTIOCGET
    close
    process mt
    open /dev/nst0
    open /dev/st0  # one drive, one user
    use /dev/nst0
    scsi 12:00:00:00:24:00 36
    ioctl MTIOCTOP MTSEEK mt_count=4
    ioctl MTIOCPOS
    ioctl MTIOCTOP MTREW mt_count=1
    ioctl MTIOCTOP MTFSF mt_count=9
    ioctl MTIOCTOP MTREW mt_count=1
    ioctl MTIOCTOP MTEOM mt_count=1
    ioctl MTIOCTOP MTBSF mt_count=2
    ioctl MTIOCTOP MTSETBLK mt_count=512
    write 100  # not a whole block
    ioctl MTIOCTOP MTSETBLK mt_count=0
    ioctl MTIOCTOP MTREW mt_count=1
    ioctl MTIOCGET
    close
    process dd
    open /dev/st0 O_RDONLY
    read 512  # less than the block
    ioctl MTIOCTOP MTOFFL mt_count=1
    close
    operator protect tape
    process tar
    open /dev/st0 O_WRONLY  # it is protected`,

  disk: `
    process fdisk
    open /dev/sda O_RDWR|O_EXCL
    ioctl BLKGETSIZE64
    ioctl BLKGETSIZE
    ioctl BLKSSZGET
    ioctl HDIO_GETGEO
    read 512
    write 80:00:02:00:83:00:10:ff:01:00:00:00:ff:3f:00:00 at 446
    write 55:aa at 510
    sync
    ioctl BLKRRPART
    process mkfs
    open /dev/sda O_RDWR|O_EXCL as second
    close /dev/sda
    process sg_inq
    open /dev/sda O_RDONLY|O_NONBLOCK
    scsi 12:00:00:00:24:00 36
    scsi 00:00:00:00:00:00
    scsi 25:00:00:00:00:00:00:00:00:00 8
    scsi 28:00:00:00:00:00:00:00:01:00 512
    scsi 28:00:00:10:00:00:00:00:01:00 512  # past the end
    close
    process dd
    open /dev/sda
    seek -512 SEEK_END
    write 1K  # only half fits
    write 512
    read 512
    seek 1 SEEK_END
    close
    process hdparm
    open /dev/hda O_RDONLY
    ioctl HDIO_GETGEO
    ioctl BLKRAGET
    seek 32256
    read 512
    close`,

  floppy: `
    process mcopy
    open /dev/fd0
    ioctl FDGETDRVTYP
    read 512
    ioctl FDGETPRM
    ioctl FDGETDRVPRM
    ioctl FDGETMAXERRS
    ioctl FDGETFDCSTAT
    write "HELLO   TXT" at 9728
    sync
    read 32 at 9728
    ioctl FDWERRORGET
    ioctl FDPOLLDRVSTAT
    write 512 at 1440K
    ioctl FDFLUSH
    close
    operator insert floppy
    process fdformat
    open /dev/fd0 O_WRONLY
    ioctl FDFMTBEG
    ioctl FDFMTTRK head=0 track=0
    ioctl FDFMTTRK head=1 track=0
    ioctl FDFMTTRK head=0 track=80
    ioctl FDFMTEND
    close
    operator protect floppy
    process mcopy
    open /dev/fd0
    open /dev/fd0 O_RDONLY
    read 512 at 36K
    close
    operator eject floppy
    process mdir
    open /dev/fd0 O_RDONLY
    open /dev/fd0 O_RDONLY|O_NONBLOCK
    ioctl FDPOLLDRVSTAT
    close`,

  printer: String.raw`
    process tunelp
    open /dev/lp0 O_WRONLY|O_NONBLOCK
    ioctl LPGETIRQ
    ioctl LPSETIRQ 5
    ioctl LPTIME 2
    ioctl LPRESET
    ioctl LPGETSTATUS
    close
    process lpd
    open /dev/lp0 O_WRONLY as queue
    ioctl LPGETFLAGS
    write "\e@Quarterly report, page 1\r\n\x0c"
    process cat
    open /dev/lp0 O_WRONLY
    use queue
    operator paper 1
    write "Page 2\r\n\x0cPage 3\r\n\x0c"  # waits for paper
    wait 2s
    operator paper 1
    ioctl LPABORT 1
    write "Page 4\r\n\x0c"
    ioctl LPGETSTATUS  # out of paper
    wait 1s
    operator paper 50
    ioctl LPGETSTATUS  # no longer out of paper
    write "Page 4\r\n\x0c"
    close`,

  loop: String.raw`
    process losetup
    open /dev/loop-control
    ioctl LOOP_CTL_GET_FREE
    close
    open /dev/loop0
    ioctl LOOP_GET_STATUS64
    ioctl LOOP_CONFIGURE fd=3 lo_offset=4096 lo_file_name=/srv/disk.img
    ioctl LOOP_SET_FD 3
    ioctl LOOP_GET_STATUS64
    ioctl BLKGETSIZE64
    write "through the loop\n"
    sync
    read 512 at 0
    ioctl LOOP_SET_STATUS64 lo_offset=4096 lo_sizelimit=64K lo_flags=LO_FLAGS_AUTOCLEAR lo_file_name=/srv/disk.img
    ioctl BLKGETSIZE64
    ioctl LOOP_SET_STATUS64 lo_encrypt_type=LO_CRYPT_XOR lo_encrypt_key_size=6 lo_encrypt_key="sesame"
    ioctl LOOP_SET_BLOCK_SIZE 1000
    ioctl LOOP_SET_BLOCK_SIZE 4096
    ioctl BLKSSZGET
    ioctl LOOP_SET_CAPACITY
    ioctl LOOP_CLR_FD
    close`,

  ramdisk: `
    process linuxrc
    open /dev/initrd O_RDONLY
    ioctl BLKGETSIZE
    read 8K
    read 8K
    close
    open /dev/initrd O_RDONLY  # its memory is gone
    process mke2fs
    open /dev/ram0
    ioctl BLKGETSIZE64
    write 8K
    write 53:ef at 1080
    read 16 at 1072
    ioctl BLKZEROOUT start=0 length=4K
    read 16 at 1072
    mmap 4K
    write 512 at 4M
    ioctl BLKROSET 1
    ioctl BLKROGET
    write 512
    ioctl BLKROSET 0
    ioctl BLKFLSBUF
    close`,

  random: `
    process openssl
    open /dev/urandom O_RDONLY|O_CLOEXEC
    ioctl TCGETS
    read 32
    close
    process rngd
    open /dev/random
    read 16
    ioctl RNDGETENTCNT
    ioctl RNDADDENTROPY entropy_count=64 buf_size=8 buf=3a:91:0c:e7:55:b2:48:df
    ioctl RNDADDTOENTCNT 8
    ioctl RNDADDTOENTCNT -8
    write 64
    ioctl RNDGETPOOL  # gone since Linux 2.6.9
    ioctl RNDZAPENTCNT
    ioctl RNDCLEARPOOL
    close`,

  memory: String.raw`
    process dd
    open /dev/zero O_RDONLY
    read 512
    mmap 4K
    write 1  # it was opened to read
    close
    open /dev/null
    write "nobody reads this\n"
    read 512
    seek 100
    ioctl TCGETS
    ioctl 0xc0107801
    sync
    close
    open /dev/full
    read 16
    write "no room for this\n"
    close
    process dmidecode
    open /dev/mem O_RDONLY
    seek 0xffff5
    read 8
    read 16 at 16M
    close`,

  cpuid: `
    process cpuid
    open /dev/cpu/0/cpuid O_RDONLY
    read 16
    read 16
    read 16 at 4
    read 16 at 0x100000004  # subleaf 1
    seek 0x80000000
    read 16
    read 48 at 0x80000002
    read 10
    close`,

  fifo: String.raw`
    process submit
    open /run/jobs O_WRONLY|O_NONBLOCK  # nobody reads yet
    process worker
    open /run/jobs O_RDONLY as reader  # waits for a writer
    wait 1s
    process submit
    open /run/jobs O_WRONLY as writer
    write "job 1\n"
    use reader
    ioctl FIONREAD
    read 4K
    read 4K  # waits for data
    wait 1s
    use writer
    write "job 2\n"
    seek 0
    close
    use reader
    read 4K  # the end
    process submit
    open /run/jobs O_WRONLY as writer
    close reader
    write "job 3\n"
    close`,

  console: String.raw`
    process loadkeys
    open /dev/tty1 O_RDWR|O_NOCTTY
    ioctl KDGKBTYPE
    ioctl KDGKBMODE
    ioctl KDGKBENT kb_index=16
    ioctl KDSKBENT kb_index=16 kb_value=0xb61
    ioctl KDGKBENT kb_index=16
    ioctl KDGKBSENT kb_func=0
    ioctl KDSKBSENT kb_func=0 kb_string="help\n"
    ioctl KDSKBDIACR kb_cnt=1 kbdiacr.0.diacr=0x60 kbdiacr.0.base=0x61 kbdiacr.0.result=0x40
    ioctl KDSKBLED K_NUMLOCK
    ioctl KDGKBLED
    ioctl KDMKTONE 0x7d0637
    close
    process setfont
    open /dev/tty1 O_RDWR|O_NOCTTY
    ioctl KDFONTOP op=KD_FONT_OP_GET width=32 height=32 charcount=512
    ioctl GIO_FONTX charcount=256  # gone since Linux 5.12
    ioctl GIO_CMAP
    ioctl PIO_UNIMAPCLR
    ioctl PIO_UNIMAP entry_ct=2 entries.0.unicode=0x41 entries.0.fontpos=65 entries.1.unicode=0x20ac entries.1.fontpos=128
    ioctl GIO_UNIMAP entry_ct=16
    write "\e[1mfont loaded\e[0m\r\n"
    close
    process gpm
    open /dev/tty0 O_RDWR|O_NOCTTY
    ioctl TIOCLINUX TIOCL_GETSHIFTSTATE
    ioctl TIOCLINUX TIOCL_SETSEL xs=1 ys=1 xe=11 ye=1 sel_mode=TIOCL_SELWORD
    ioctl TIOCLINUX TIOCL_GETFGCONSOLE
    close
    process Xorg
    open /dev/tty1 O_RDWR|O_NOCTTY
    ioctl VT_GETSTATE
    ioctl VT_OPENQRY
    ioctl VT_ACTIVATE 2
    ioctl VT_WAITACTIVE 2
    ioctl VT_DISALLOCATE 2  # it is on the screen
    ioctl VT_ACTIVATE 1
    ioctl VT_WAITACTIVE 1
    ioctl VT_SETMODE mode=VT_PROCESS relsig=10 acqsig=10
    ioctl VT_GETMODE
    ioctl KDSETMODE KD_GRAPHICS
    ioctl KDGETMODE
    ioctl KDSKBMODE 9
    wait 1s
    ioctl KDSETMODE KD_TEXT
    ioctl VT_SETMODE mode=VT_AUTO
    ioctl TIOCGWINSZ
    close`,

  raid: `
    process cciss_vol_stat
    open /dev/cciss/c0d0
    ioctl CCISS_GETPCIINFO
    ioctl CCISS_GETFIRMVER
    ioctl CCISS_GETDRIVVER
    ioctl CCISS_GETLUNINFO
    ioctl CCISS_GETHEARTBEAT
    ioctl CCISS_SETNODENAME db1
    ioctl CCISS_GETNODENAME
    ioctl CCISS_PASSTHRU Type=0xa0 CDBLen=6 CDB=12:00:00:00:24:00 buf_size=36
    ioctl CCISS_PASSTHRU Type=0xa0 CDBLen=10 CDB=25:00:00:00:00:00:00:00:00:00 buf_size=8
    ioctl CCISS_PASSTHRU Type=0xa0 CDBLen=10 CDB=28:00:00:10:00:00:00:00:01:00 buf_size=512
    ioctl BLKGETSIZE64
    write 4K at 1M
    read 512 at 1M
    read 512 at 8M
    ioctl CCISS_DEREGDISK
    close`,

  dsp56k: `
    process dspload
    open /dev/dsp56k
    write 00:00:10:00  # nothing runs yet
    ioctl DSP56K_UPLOAD len=3 bin=08:4e:2b:20:00:22:08:ce:2b
    ioctl DSP56K_SET_TX_WSIZE 5
    ioctl DSP56K_SET_TX_WSIZE 3
    ioctl DSP56K_SET_RX_WSIZE 3
    ioctl DSP56K_HOST_FLAGS dir=3 out=1
    write 00:10:00:00:20:00:00:40:00
    read 9
    ioctl DSP56K_HOST_CMD 18
    ioctl DSP56K_HOST_CMD 32
    close`,

  wavelan: `
    process iwconfig
    socket eth1
    ioctl SIOCGIWNAME
    ioctl SIOCGIWRANGE length=568
    ioctl SIOCSIWNWID value=0x1234 fixed=1
    ioctl SIOCGIWNWID
    ioctl SIOCSIWFREQ m=243200000 e=1
    ioctl SIOCGIWFREQ
    ioctl SIOCSIWFREQ m=518000000 e=1
    ioctl SIOCSIWENCODE length=8 pointer="8 secret"
    ioctl SIOCGIWESSID length=32  # it has only a network ID
    ioctl SIOCGIWSTATS length=32
    process iwspy
    socket eth1
    ioctl SIOCSIWSPY length=1 pointer.0.sa_family=1 pointer.0.sa_data=02:00:00:00:00:01
    wait 1s
    ioctl SIOCGIWSPY length=8
    process iwpriv
    socket eth1
    ioctl SIOCSIPQTHR quality_threshold=6
    ioctl SIOCGIPQTHR
    ioctl SIOCSIPHISTO length=4 pointer=16,24,32,40
    wait 1s
    ioctl SIOCGIPHISTO length=16`,
} as const;
