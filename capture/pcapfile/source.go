package pcapfile

import (
	"errors"
	"io"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
	"github.com/ccidscope/ccidscope/decode"
)

// MagicSize is the number of bytes that [IsCapture] needs.
const MagicSize = 4

// IsCapture reports whether an input that begins with head is pcap or pcapng.
func IsCapture(head []byte) bool {
	if len(head) < MagicSize {
		return false
	}
	_, isPcap := pcapOrder(head)
	return isPcap || littleEndian.uint32(head) == sectionBlock
}

// Source reads the records of a pcap or pcapng capture. It reads no further ahead than the
// bytes that have arrived, so on a pipe each record comes as soon as its packet is whole.
type Source struct {
	in     window
	file   container
	format string
	packet packet
	census census
	// queue[taken:] are records that are due before the next packet is read.
	queue []capture.Record
	taken int
	err   error

	urbs    urb.Pairer
	event   urb.Event
	repeats repeatFilter
	pipes   pipeTable
	// sim is made at the first network packet.
	sim *simTrace
	// serialLinks holds names, by ordinal.
	serialLinks []string
	// headless counts the packets that were too short for their link type's header.
	headless int
}

// NewSource returns a Source that reads from r, which needs no buffer of its own.
func NewSource(r io.Reader) *Source { return &Source{in: window{r: r}} }

// Format returns "pcap" or "pcapng", or "" before the first call of Next and for [NewPacketSource].
func (s *Source) Format() string { return s.format }

// Contents describes the packets read so far: "4 Ethernet packets, 310 USB packets", or "no packets".
func (s *Source) Contents() string {
	if s.headless == 0 {
		return s.census.String()
	}
	return s.census.String() + " (" + string(decode.AppendCount(nil, s.headless, "packet")) + " cut inside the header)"
}

// Next implements [capture.Source]. Damage gives every record before it, and then an error
// with its byte offset.
func (s *Source) Next(r *capture.Record) error {
	if s.file == nil && s.err == nil {
		s.err = s.open()
	}
	for s.taken == len(s.queue) {
		if s.err != nil {
			return s.err
		}
		if s.err = s.file.next(&s.packet); s.err != nil {
			s.finish()
			continue
		}
		s.census.count(s.packet.from.link)
		if s.convert(&s.packet, r) {
			r.Time, r.Packet = s.packet.time, s.packet.number
			return nil
		}
	}
	*r = s.queue[s.taken]
	if s.taken++; s.taken == len(s.queue) {
		s.queue, s.taken = s.queue[:0], 0
	}
	return nil
}

func (s *Source) open() error {
	magic, err := s.in.peek(MagicSize)
	if err != nil {
		return unfinished(0, "file header", err)
	}
	if !IsCapture(magic) {
		return errors.New("not a pcap or pcapng capture")
	}
	order, isPcap := pcapOrder(magic)
	if !isPcap {
		s.format, s.file = "pcapng", &pcapngFile{in: &s.in}
		return nil
	}
	s.format = "pcap"
	s.file, err = openPcap(&s.in, order)
	return err
}

// convert overwrites r and returns true if a packet makes a record. It may queue more.
func (s *Source) convert(p *packet, r *capture.Record) bool {
	switch p.from.link.family() {
	case usbmonFamily:
		return s.convertUsbmon(p, r)
	case usbpcapFamily:
		return s.convertUSBPcap(p, r)
	case darwinFamily:
		return s.convertDarwin(p, r)
	case serialFamily:
		return s.convertSerial(p, r)
	case wireFamily:
		s.convertWire(p)
	case networkFamily:
		s.convertNetwork(p)
	}
	return false
}

// enqueue adds a record of the current packet, to follow any that convert returns.
func (s *Source) enqueue(r capture.Record) {
	r.Time, r.Packet = s.packet.time, s.packet.number
	s.queue = append(s.queue, r)
}

// remark queues a note about the capture, placed on the link or USB device of r.
func (s *Source) remark(r capture.Record, format string, args ...any) {
	var found decode.Findings
	found.Add("capture.note", decode.Capture, format, args...)
	r.Kind, r.Details = capture.Remark, &capture.Details{Finding: found[0]}
	s.enqueue(r)
}

// holds reports whether a packet has a header of size bytes, and counts it if not.
func (s *Source) holds(p *packet, size int) bool {
	if len(p.data) < size {
		s.headless++
		return false
	}
	return true
}

// finish queues what can only be said at the end of the capture.
func (s *Source) finish() {
	if s.headless > 0 {
		s.remark(capture.Record{}, "skipped %s cut inside the link-layer header; capture again with a larger snap length",
			decode.AppendCount(nil, s.headless, "packet"))
	}
	if file, ok := s.file.(*pcapngFile); ok && file.dropped > 0 {
		s.remark(capture.Record{}, "the capture's statistics say that packets were lost while recording: %d", file.dropped)
	}
}
