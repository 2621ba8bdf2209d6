package pcapfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
	"github.com/ccidscope/ccidscope/decode"
)

// Writer writes serial and USB records as pcapng: each serial link as an interface of link
// type 250, and all USB traffic as one of Linux's usbmon. Each record makes one Write, and nothing
// is held back, so the file is whole whenever the process ends.
//
// A [Source] reads the same records back, except that it numbers the packets and names the
// serial links afresh.
type Writer struct {
	out        io.Writer
	pending    bytes.Buffer
	pcapng     *pcapgo.NgWriter
	interfaces map[interfaceKey]int
	frame      []byte
	// time is that of the latest record that had one, and stands in where a record has none.
	time capture.Time
	urbs uint64
}

type interfaceKey struct {
	link linkType
	name string
}

// NewWriter writes the section header to w.
func NewWriter(w io.Writer) (*Writer, error) {
	writer := &Writer{out: w, interfaces: map[interfaceKey]int{}}
	options := pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "ccidscope"}}
	var err error
	if writer.pcapng, err = pcapgo.NewNgWriterInterface(&writer.pending, pcapgo.NgInterface{}, options); err != nil {
		return nil, err
	}
	if err := writer.pcapng.Flush(); err != nil {
		return nil, err
	}
	// pcapgo insists on an interface before any is known. Only the section header is kept.
	writer.pending.Truncate(int(littleEndian.uint32(writer.pending.Bytes()[4:])))
	return writer, writer.flush()
}

// Write writes a Serial, Bulk, Interrupt or Control record. Any other kind is an error.
func (w *Writer) Write(r *capture.Record) error {
	if len(r.Data) > maxPacketSize-usbmonMappedHeader {
		return fmt.Errorf("a record of %d bytes is above the limit on packet size, %d", len(r.Data), maxPacketSize)
	}
	w.setTime(r.Time)
	var err error
	switch r.Kind {
	case capture.Serial:
		err = w.addSerial(r)
	case capture.Bulk:
		err = w.addURB(r, bulkTransfer)
	case capture.Interrupt:
		err = w.addURB(r, interruptTransfer)
	case capture.Control:
		err = w.addURB(r, controlTransfer)
	default:
		err = errors.New("only serial and USB records can be written as pcapng")
	}
	if err != nil {
		return err
	}
	return w.flush()
}

func (w *Writer) setTime(at capture.Time) {
	if at.Known() {
		w.time = capture.Time{Nanos: max(at.Nanos, 0), Clock: at.Clock}
	}
}

func (w *Writer) flush() error {
	if err := w.pcapng.Flush(); err != nil {
		return err
	}
	_, err := w.pending.WriteTo(w.out)
	return err
}

func (w *Writer) addSerial(r *capture.Record) error {
	event := byte(eventStatusChange)
	switch r.Dir {
	case decode.FromHost:
		event = eventSendStart
	case decode.FromReader:
		event = eventReceiveStart
	}
	header := [serialHeader]byte{serialEvent: event}
	bigEndian.putUint32(header[0:], uint32(w.time.Nanos/1e9))
	bigEndian.putUint32(header[4:], uint32(w.time.Nanos%1e9/1e3))
	return w.addPacket(interfaceKey{linkSerial, r.Link}, header[:], r.Data, r.Missing)
}

// addURB makes up the submission and the completion of a request. An OUT request's failure,
// which is a record of its own, is a completion alone.
func (w *Writer) addURB(r *capture.Record, transfer byte) error {
	w.urbs++
	endpoint := r.USB.Endpoint
	if r.Dir == decode.FromReader {
		endpoint |= urb.In
	}
	length := uint32(len(r.Data) + max(r.Missing, 0))
	submission := usbmonEntry{event: 'S', status: urb.LinuxInProgress, length: length}
	completion := usbmonEntry{event: 'C', status: urb.LinuxErrno(r.USB.Status), length: length}
	switch {
	case endpoint&urb.In != 0:
		submission.length, completion.carriesData = r.USB.Requested, true
	case r.Kind != capture.Control && r.USB.Status != capture.OK && length == 0:
		return w.addUsbmon(r, transfer, endpoint, completion)
	default:
		submission.carriesData = true
	}
	if err := w.addUsbmon(r, transfer, endpoint, submission); err != nil {
		return err
	}
	return w.addUsbmon(r, transfer, endpoint, completion)
}

// usbmonEntry is what differs between a submission and its completion.
type usbmonEntry struct {
	event       byte
	status      int32
	length      uint32
	carriesData bool
}

func (w *Writer) addUsbmon(r *capture.Record, transfer, endpoint byte, entry usbmonEntry) error {
	header := [usbmonMappedHeader]byte{
		usbmonEvent: entry.event, usbmonTransfer: transfer, usbmonEndpoint: endpoint,
		usbmonDevice: byte(r.USB.Device), usbmonSetupFlag: '-',
	}
	binary.LittleEndian.PutUint64(header[usbmonID:], w.urbs)
	littleEndian.putUint16(header[usbmonBus:], r.USB.Bus)
	binary.LittleEndian.PutUint64(header[usbmonSeconds:], uint64(w.time.Nanos/1e9))
	littleEndian.putUint32(header[usbmonMicros:], uint32(w.time.Nanos%1e9/1e3))
	littleEndian.putUint32(header[usbmonStatus:], uint32(entry.status))
	littleEndian.putUint32(header[usbmonLength:], entry.length)
	if r.Kind == capture.Control && entry.event == 'S' {
		header[usbmonSetupFlag] = 0
		copy(header[usbmonSetup:], r.USB.Setup[:])
	}
	var data []byte
	var missing int
	switch {
	case entry.carriesData:
		data, missing = r.Data, r.Missing
		littleEndian.putUint32(header[usbmonCaptured:], entry.length)
	case entry.event == 'S':
		header[usbmonDataFlag] = '<'
	default:
		header[usbmonDataFlag] = '>'
		// A control transfer is read back from its completion.
		missing = min(r.Missing, 0)
	}
	return w.addPacket(interfaceKey{link: linkUsbmonMapped}, header[:], data, missing)
}

func (w *Writer) addPacket(key interfaceKey, header, data []byte, missing int) error {
	id, known := w.interfaces[key]
	if !known {
		if id = len(w.interfaces); id == maxInterfaces {
			return fmt.Errorf("more serial links than the limit of %d interfaces", maxInterfaces)
		}
		added := pcapgo.NgInterface{Name: key.name, LinkType: layers.LinkType(key.link)}
		if !w.time.Known() {
			added.Description = untimedDescription
		}
		if _, err := w.pcapng.AddInterface(added); err != nil {
			return err
		}
		w.interfaces[key] = id
	}
	w.frame = append(append(w.frame[:0], header...), data...)
	info := captureInfo(w.time, w.frame, missing)
	info.InterfaceIndex = id
	return w.pcapng.WritePacket(info, w.frame)
}

// captureInfo describes a packet to pcapgo, with what is missing as cut by a snap length.
func captureInfo(at capture.Time, frame []byte, missing int) gopacket.CaptureInfo {
	info := gopacket.CaptureInfo{Timestamp: time.Unix(0, max(at.Nanos, 0)), CaptureLength: len(frame), Length: unknownSize}
	if missing >= 0 && missing < unknownSize-len(frame) {
		info.Length = len(frame) + missing
	}
	return info
}
