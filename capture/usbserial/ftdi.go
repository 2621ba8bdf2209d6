package usbserial

import "slices"

// An FTDI chip begins every IN packet with the modem status and the line status (Linux,
// ftdi_sio.h). The low half of the first tells full speed from high speed.
const (
	ftdiStatusSize = 2

	ftdiSpeedBits = 0x0F
	ftdiFullSpeed = 0x01
	ftdiHighSpeed = 0x02

	// ftdiIdle is the line status with no error and nothing left to send.
	ftdiIdle = 0x60
)

// ftdiPacketSize returns the packet size that goes with a modem status byte.
func ftdiPacketSize(modemStatus byte) int {
	if modemStatus&ftdiSpeedBits == ftdiHighSpeed {
		return 512
	}
	return 64
}

// LooksLikeFTDI reports whether a bulk IN transfer has an idle FTDI chip's status bytes, for a
// device whose descriptors were not captured. No valid CCID answer has them, but other data may
// by chance, so let several transfers agree. A chip that is still sending fails the test.
func LooksLikeFTDI(transfer []byte) bool {
	if len(transfer) < ftdiStatusSize || transfer[1] != ftdiIdle {
		return false
	}
	speed := transfer[0] & ftdiSpeedBits
	if speed != ftdiFullSpeed && speed != ftdiHighSpeed {
		return false
	}
	for packet := range slices.Chunk(transfer, ftdiPacketSize(transfer[0])) {
		if len(packet) < ftdiStatusSize || packet[0]&ftdiSpeedBits != speed {
			return false
		}
	}
	return true
}

func appendFTDI(dst, transfer []byte, missing, packetSize int) ([]byte, int) {
	if packetSize <= ftdiStatusSize {
		packetSize = 64
		if len(transfer) > 0 {
			packetSize = ftdiPacketSize(transfer[0])
		}
	}
	start := len(dst)
	for packet := range slices.Chunk(transfer, packetSize) {
		dst = append(dst, packet[min(ftdiStatusSize, len(packet)):]...)
	}
	if missing > 0 {
		whole := len(transfer) + missing
		sent := whole/packetSize*(packetSize-ftdiStatusSize) + max(whole%packetSize-ftdiStatusSize, 0)
		missing = sent - (len(dst) - start)
	}
	return dst, missing
}
