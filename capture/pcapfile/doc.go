// Package pcapfile reads pcap and pcapng captures as records, and writes records as captures.
// [NewPacketSource] reads the same packets from a gopacket source.
//
// It reads these link types, and only counts the packets of any other:
//
//	189, 220       Linux usbmon
//	249            USBPcap on Windows
//	266            macOS USB
//	288, 293-295   USB 2.0 packets from a hardware analyzer
//	250            a serial line (RTAC serial)
//	IP over any    GSMTAP SIM traces on UDP port 4729
//
// Record.Packet is the frame number that Wireshark shows. A time in the first year of the Unix
// epoch comes from a clock that was never set, and is read as [capture.Relative].
//
// In link type 250, event 1 is a chunk from the host and event 2 a chunk from the reader. The
// format has no event for a chunk whose sender is unknown, as on a one-wire tap, so such a chunk
// is stored as event 0, a status change, which otherwise carries no data.
package pcapfile
