// Package serialport watches a live serial line: with a passive tap on one or two ports, or as a
// proxy between a driver and its reader.
package serialport

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

const (
	chunkSize = 4096
	// closeWait is how long Close waits for a port that is stuck in a write.
	closeWait = time.Second
)

// Options are the settings of a [Sniffer].
type Options struct {
	// Line is how the ports are set at first.
	Line Line
	// Record, if not nil, is called with each chunk as it arrives, before it is forwarded and
	// whether or not anyone calls Next. Calls are one at a time, in order, and none comes after
	// Close has returned. It should be quick, as a write to a file is, and must not call Close.
	// An error stops the Sniffer, and is what Next returns after the last chunk.
	Record func(*capture.Record) error
}

// A Sniffer yields what crosses a serial line as Serial records with wall time, on the link
// "serial". Record.Packet counts the chunks. Its methods may be called from different goroutines.
type Sniffer struct {
	queue *queue
	ports []*port
	// unlink, for a proxy, removes the driver's way in.
	unlink func() error

	workers  sync.WaitGroup
	stopping chan struct{}
	stopOnce sync.Once
	stopErr  error

	lineMu sync.Mutex
	line   Line
}

// Tap listens on one port that is wired to both directions, so its records have no direction.
// A tap never writes to the line.
func Tap(name string, options Options) (*Sniffer, error) {
	return tap(options, []string{name}, decode.NoDirection)
}

// TapPair listens on one port wired to what the host sends, and one to what the reader sends.
// Chunks are merged in the order that they reach the program, which a USB adapter's latency timer
// can delay by some milliseconds. A tap never writes to the line.
func TapPair(hostPort, readerPort string, options Options) (*Sniffer, error) {
	if hostPort == readerPort || sameFile(hostPort, readerPort) {
		return nil, fmt.Errorf("%s and %s are one port: a tap on both directions needs two, or both on one wire", hostPort, readerPort)
	}
	return tap(options, []string{hostPort, readerPort}, decode.FromHost, decode.FromReader)
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && first.Mode()&os.ModeDevice != 0 && os.SameFile(first, second)
}

func tap(options Options, names []string, senders ...decode.Direction) (*Sniffer, error) {
	s, err := newSniffer(options, names...)
	if err != nil {
		return nil, err
	}
	var listeners []func() error
	for i, p := range s.ports {
		// Opening raises these lines. A pseudo-terminal has none, and refuses.
		_, _ = p.device.SetDTR(false), p.device.SetRTS(false)
		listeners = append(listeners, func() error { return s.listen(p, senders[i], nil) })
	}
	s.start(listeners...)
	return s, nil
}

func newSniffer(options Options, names ...string) (*Sniffer, error) {
	s := &Sniffer{queue: newQueue(options.Record), stopping: make(chan struct{}), line: options.Line.withDefaults()}
	for _, name := range names {
		p, err := openPort(name, s.line)
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.ports = append(s.ports, p)
	}
	return s, nil
}

// start runs workers. The first to fail stops the Sniffer.
func (s *Sniffer) start(workers ...func() error) {
	s.workers.Add(len(workers))
	for _, work := range workers {
		go func() {
			err := work()
			s.workers.Done()
			if !s.stopped() {
				s.stop(err)
			}
		}()
	}
}

func (s *Sniffer) stopped() bool {
	select {
	case <-s.stopping:
		return true
	default:
		return false
	}
}

// listen queues what a port receives, and hands it on if there is somewhere to.
func (s *Sniffer) listen(p *port, sender decode.Direction, forward func([]byte) error) error {
	buf := make([]byte, chunkSize)
	for {
		n, readErr := p.read(buf)
		if n > 0 {
			err := s.queue.put(sender, buf[:n])
			if err == nil && forward != nil {
				err = forward(buf[:n])
			}
			if err != nil {
				return err
			}
		}
		if readErr != nil {
			return readErr
		}
	}
}

// Next implements [capture.Source], waiting for the next chunk. After Close or a failure it still
// returns every chunk that had arrived, and then io.EOF or the failure.
func (s *Sniffer) Next(r *capture.Record) error { return s.queue.take(r) }

// Line returns the settings in force.
func (s *Sniffer) Line() Line {
	s.lineMu.Lock()
	defer s.lineMu.Unlock()
	return s.line
}

// SetLine changes the settings of the ports, so that a tap can follow a host that changes them.
// A proxy follows its driver's speed and stop bits by itself.
func (s *Sniffer) SetLine(line Line) error {
	s.lineMu.Lock()
	defer s.lineMu.Unlock()
	if line = line.withDefaults(); line == s.line {
		return nil
	}
	for _, p := range s.ports {
		if err := p.setLine(line); err != nil {
			return err
		}
	}
	s.line = line
	return nil
}

// Close releases the ports, removes a proxy's link and ends a waiting Next. It may be called again.
func (s *Sniffer) Close() error {
	s.stop(io.EOF)
	return s.stopErr
}

func (s *Sniffer) stop(cause error) {
	s.stopOnce.Do(func() {
		close(s.stopping)
		if s.unlink != nil {
			s.stopErr = s.unlink()
		}
		finished := make(chan struct{})
		go func() {
			for _, p := range s.ports {
				p.close()
			}
			s.workers.Wait()
			close(finished)
		}()
		select {
		case <-finished:
		case <-time.After(closeWait):
		}
		s.queue.end(cause)
	})
}
