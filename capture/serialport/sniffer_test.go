//go:build (linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd

package serialport

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// patience bounds the wait for something that must happen, so that a fault fails instead of hanging.
const patience = 20 * time.Second

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newWire returns a pseudo-terminal whose name stands for a port, and whose near end is the line.
func newWire(t *testing.T) *terminal {
	t.Helper()
	wire, err := openTerminal(Line{}.withDefaults())
	must(t, err)
	t.Cleanup(wire.close)
	return wire
}

func closeAtEnd(t *testing.T, s *Sniffer, err error) {
	t.Helper()
	must(t, err)
	watchdog := time.AfterFunc(patience, func() { s.Close() })
	t.Cleanup(func() { watchdog.Stop(); s.Close() })
}

// expectChunks reads records until they add up to want.
func expectChunks(t *testing.T, s *Sniffer, dir decode.Direction, want []byte) capture.Time {
	t.Helper()
	var got []byte
	var r capture.Record
	for len(got) < len(want) {
		must(t, s.Next(&r))
		if r.Kind != capture.Serial || r.Dir != dir || r.Link != "serial" || r.Time.Clock != capture.Wall {
			t.Fatalf("unexpected record %+v", r)
		}
		got = append(got, r.Data...)
	}
	if !bytes.Equal(got, want) {
		t.Fatalf("got %X, want %X", got, want)
	}
	return r.Time
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func lineOf(t *testing.T, wire *terminal) string {
	t.Helper()
	line, err := wire.settings(Line{})
	must(t, err)
	return line.String()
}

func everyByte() []byte {
	all := make([]byte, 256)
	for i := range all {
		all[i] = byte(i)
	}
	return all
}

func TestTapOnOneWire(t *testing.T) {
	wire := newWire(t)
	s, err := Tap(wire.name(), Options{})
	closeAtEnd(t, s, err)
	must(t, wire.write(everyByte()))
	expectChunks(t, s, decode.NoDirection, everyByte())
	must(t, s.Close())
	if n, err := wire.read(make([]byte, 1)); n != 0 || err != nil {
		t.Errorf("the tap wrote %d bytes to the line, %v", n, err)
	}
}

func TestTapPairMergesInOrderAndFollowsSetLine(t *testing.T) {
	host, reader := newWire(t), newWire(t)
	s, err := TapPair(host.name(), reader.name(), Options{Line: Line{Baud: 38400}})
	closeAtEnd(t, s, err)
	var last int64
	for i := range byte(20) {
		must(t, host.write([]byte{0x42, i}))
		asked := expectChunks(t, s, decode.FromHost, []byte{0x42, i})
		must(t, reader.write([]byte{0x24, i}))
		answered := expectChunks(t, s, decode.FromReader, []byte{0x24, i})
		if asked.Nanos < last || answered.Nanos < asked.Nanos {
			t.Fatalf("times %d, %d, %d are out of order", last, asked.Nanos, answered.Nanos)
		}
		last = answered.Nanos
	}
	must(t, s.SetLine(Line{Baud: 19200, StopBits: 2}))
	for _, got := range []string{lineOf(t, host), lineOf(t, reader), s.Line().String()} {
		if got != "19200 8N2" {
			t.Errorf("line is %s", got)
		}
	}
}

func TestChunksOutliveClose(t *testing.T) {
	wire, recorded := newWire(t), make(chan int, 8)
	s, err := Tap(wire.name(), Options{Record: func(r *capture.Record) error { recorded <- r.Packet; return nil }})
	closeAtEnd(t, s, err)
	must(t, wire.write([]byte{7}))
	if number := <-recorded; number != 1 {
		t.Errorf("first chunk is number %d", number)
	}
	must(t, s.Close())
	expectChunks(t, s, decode.NoDirection, []byte{7})
	if err := s.Next(new(capture.Record)); err != io.EOF {
		t.Errorf("got %v, want EOF", err)
	}
}

func TestCloseEndsWaitingNext(t *testing.T) {
	s, err := Tap(newWire(t).name(), Options{})
	closeAtEnd(t, s, err)
	go s.Close()
	if err := s.Next(new(capture.Record)); err != io.EOF {
		t.Errorf("got %v, want EOF", err)
	}
}

func TestRecorderFailureStops(t *testing.T) {
	wire, full := newWire(t), errors.New("disk full")
	s, err := Tap(wire.name(), Options{Record: func(*capture.Record) error { return full }})
	closeAtEnd(t, s, err)
	must(t, wire.write([]byte{7}))
	expectChunks(t, s, decode.NoDirection, []byte{7})
	if err := s.Next(new(capture.Record)); err != full {
		t.Errorf("got %v, want %v", err, full)
	}
}

func TestUnplugging(t *testing.T) {
	wire := newWire(t)
	s, err := Tap(wire.name(), Options{})
	closeAtEnd(t, s, err)
	wire.close()
	if err := s.Next(new(capture.Record)); err == nil || !strings.Contains(err.Error(), "unplugged") {
		t.Errorf("got %v", err)
	}
}

func TestBadPorts(t *testing.T) {
	wire, plain := newWire(t), filepath.Join(t.TempDir(), "plain")
	must(t, os.WriteFile(plain, nil, 0o600))
	for want, second := range map[string]string{
		"there is no serial port": plain + ".absent",
		"as a serial port":        plain,
		"are one port":            wire.name(),
	} {
		if _, err := TapPair(wire.name(), second, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
