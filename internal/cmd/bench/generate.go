//go:build linux

package main

import (
	"bufio"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

const (
	samples = "testdata/pcaps/"

	fileHeader, packetHeader, usbmonHeader = 24, 16, 64
)

// generator writes a trace that plays a sample that many times.
type generator func(w *bufio.Writer, turns int) error

func (b *bench) generate(name string, write generator, turns int) string {
	path := filepath.Join(b.dir, name)
	if b.err != nil {
		return path
	}
	file, err := os.Create(path)
	if err == nil {
		w := bufio.NewWriter(file)
		// Syncing keeps the kernel's write-back out of the measurements.
		err = errors.Join(write(w, turns), w.Flush(), file.Sync(), file.Close())
	}
	b.err = err
	return path
}

// readPcap splits a little-endian pcap sample into its header and its packets, each with its own header.
func readPcap(name string) (header []byte, packets [][]byte, err error) {
	data, err := os.ReadFile(samples + name)
	if err != nil {
		return nil, nil, err
	}
	for rest := data[fileHeader:]; len(rest) > 0; {
		size := packetHeader + binary.LittleEndian.Uint32(rest[8:])
		packets, rest = append(packets, rest[:size]), rest[size:]
	}
	return data[:fileHeader], packets, nil
}

func micros(packet []byte) uint64 {
	return uint64(binary.LittleEndian.Uint32(packet))*1e6 + uint64(binary.LittleEndian.Uint32(packet[4:]))
}

// replay writes packets over and over, each turn after the last in time. adjust may change a packet for its turn.
func replay(w *bufio.Writer, packets [][]byte, turns int, adjust func(packet []byte)) error {
	span := micros(packets[len(packets)-1]) - micros(packets[0]) + 1000
	for range turns {
		for _, packet := range packets {
			adjust(packet)
			if _, err := w.Write(packet); err != nil {
				return err
			}
			next := micros(packet) + span
			binary.LittleEndian.PutUint32(packet, uint32(next/1e6))
			binary.LittleEndian.PutUint32(packet[4:], uint32(next%1e6))
		}
	}
	return nil
}

// usbCapture is a GemPC Twin's descriptors, and then a T=1 session with faults: 488 CCID messages a turn.
func usbCapture(w *bufio.Writer, turns int) error {
	const descriptorPackets, bSeq = 4, packetHeader + usbmonHeader + 6
	header, enumeration, err := readPcap("twin-t1-faults.usb-split.pcap")
	if err != nil {
		return err
	}
	_, packets, err := readPcap("twin-t1-faults.usb-no-descriptors.pcap")
	if err != nil {
		return err
	}
	if _, err := w.Write(slices.Concat(header, slices.Concat(enumeration[:descriptorPackets]...))); err != nil {
		return err
	}
	seq := byte(0xFF)
	return replay(w, packets, turns, func(packet []byte) {
		if len(packet) > bSeq {
			if isCommand := packet[packetHeader+usbmonHeader] < 0x80; isCommand {
				seq++
			}
			packet[bSeq] = seq
		}
	})
}

// serialCapture is the same session on the serial line, with its echoes.
func serialCapture(w *bufio.Writer, turns int) error {
	header, packets, err := readPcap("twin-t1-faults.pcap")
	if err != nil {
		return err
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	return replay(w, packets, turns, func([]byte) {})
}

func pcscdLog(w *bufio.Writer, turns int) error {
	file, err := os.Open("testdata/logs/simpro-t1crc-faults.pcscd.log.gz")
	if err != nil {
		return err
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		return err
	}
	text, err := io.ReadAll(unzipped)
	for turn := 0; turn < turns && err == nil; turn++ {
		_, err = w.Write(text)
	}
	return err
}

// smallCaptures copies the USB recordings, of 20 to 100 kB each, until there are enough.
func (b *bench) smallCaptures() (paths []string) {
	names := []string{"usb-pinpad", "usb-qemu-cac", "usb-token-extended", "usb-twin-t0", "usb-twin-t1-faults"}
	for i := range smallCaptures {
		paths = append(paths, b.generate(fmt.Sprintf("small%03d.pcap", i), func(w *bufio.Writer, _ int) error {
			data, err := os.ReadFile(samples + names[i%len(names)] + ".pcap")
			if err == nil {
				_, err = w.Write(data)
			}
			return err
		}, 1))
	}
	return paths
}
