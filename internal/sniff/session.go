// Package sniff runs a live capture of a serial line. Forwarding, saving and following the line's
// speed go on whether or not anyone reads the records.
package sniff

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/serialport"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// Config says what to capture. It has Port, or HostPort and ReaderPort, or Proxy and Link.
type Config struct {
	Port                 string
	HostPort, ReaderPort string
	Proxy, Link          string
	Line                 serialport.Line
	// Transport is the only one looked for, unless it is unknown.
	Transport trace.Transport

	// File is where the capture is saved, or "". Overwrite lets it be one that exists.
	File      string
	Overwrite bool

	// Notices gets what the user should know while the capture runs. If it is nil, advice
	// comes among the records as remarks.
	Notices func(text string)
}

func (c *Config) open(options serialport.Options) (*serialport.Sniffer, error) {
	switch {
	case c.Proxy != "":
		return serialport.Proxy(c.Proxy, c.Link, options)
	case c.Port != "":
		return serialport.Tap(c.Port, options)
	}
	return serialport.TapPair(c.HostPort, c.ReaderPort, options)
}

// String names the mode and the ports.
func (c *Config) String() string {
	switch {
	case c.Proxy != "":
		return fmt.Sprintf("proxy from %s to %s", c.Link, c.Proxy)
	case c.Port != "":
		return "tap on " + c.Port
	}
	return fmt.Sprintf("tap on %s (host) and %s (reader)", c.HostPort, c.ReaderPort)
}

// A Session is a running capture. It is a [capture.Source].
type Session struct {
	// Idle, if set, is called whenever Next is about to wait.
	Idle func()

	sniffer *serialport.Sniffer
	file    *recording
	watch   *watch
	// ready holds the first chunks back until the file has its header.
	ready    chan struct{}
	received atomic.Int64

	records chan capture.Record
	advice  chan string
	// failure is why the capture ended, or io.EOF. It is set before records is closed.
	failure error

	closeOnce sync.Once
	closeErr  error
}

const (
	// readAhead lets Next tell a pause on the line from a backlog.
	readAhead = 256
	// linger lets bytes that an adapter or the kernel still holds arrive before the ports close.
	linger = 50 * time.Millisecond
)

// Start opens the ports, and captures until ctx ends or Close is called. If a port does not open,
// no file has been created or changed.
func Start(ctx context.Context, config Config) (*Session, error) {
	s := &Session{ready: make(chan struct{}), records: make(chan capture.Record, readAhead), advice: make(chan string, 1)}
	var err error
	if config.File != "" {
		if s.file, err = reserve(config.File, config.Overwrite, config.Port, config.HostPort, config.ReaderPort, config.Proxy); err != nil {
			return nil, err
		}
	}
	s.watch = newWatch(&config, s.advise)
	if s.sniffer, err = config.open(serialport.Options{Line: config.Line, Record: s.arrived}); err != nil {
		s.file.abandon()
		return nil, err
	}
	err = s.file.begin()
	close(s.ready)
	if err != nil {
		err = errors.Join(err, s.sniffer.Close())
		s.file.abandon()
		return nil, err
	}
	go s.watch.run(s.sniffer)
	go s.pump()
	context.AfterFunc(ctx, func() {
		time.Sleep(linger)
		// The caller's own Close gets the same error.
		_ = s.Close()
	})
	return s, nil
}

func (s *Session) arrived(r *capture.Record) error {
	<-s.ready
	s.received.Add(int64(len(r.Data)))
	s.watch.offer(r)
	return s.file.write(r)
}

func (s *Session) advise(text string) {
	select {
	case s.advice <- text:
	default:
	}
}

func (s *Session) pump() {
	defer close(s.records)
	for {
		var r capture.Record
		if s.failure = s.sniffer.Next(&r); s.failure != nil {
			return
		}
		r.Data = slices.Clone(r.Data)
		s.records <- r
	}
}

// Next implements [capture.Source]. After Close it still returns all that had arrived.
func (s *Session) Next(r *capture.Record) error {
	if s.Idle != nil && len(s.records) == 0 {
		s.Idle()
	}
	select {
	case text := <-s.advice:
		var found decode.Findings
		found.Add("capture.note", decode.Capture, "%s", text)
		*r = capture.Record{Kind: capture.Remark, Details: &capture.Details{Finding: found[0]}}
	case next, more := <-s.records:
		if !more {
			return cmp.Or(s.watch.failure(), s.failure)
		}
		*r = next
	}
	return nil
}

// Received returns the number of bytes that have crossed the line.
func (s *Session) Received() int { return int(s.received.Load()) }

// Close releases the ports, removes a proxy's link and closes the file. It may be called again,
// and from any goroutine.
func (s *Session) Close() error {
	s.closeOnce.Do(func() {
		s.closeErr = errors.Join(s.sniffer.Close(), s.file.close())
		s.watch.finish()
	})
	return s.closeErr
}
