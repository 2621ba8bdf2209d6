//go:build linux

package main

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

// saved returns the line's bytes in the file so far.
func (r *running) saved() (data []byte) {
	for e := range trace.File(r.path("out.pcapng"), trace.Options{}) {
		if e != nil {
			data = append(data, e.Bytes.Data...)
		}
	}
	return data
}

func (r *running) openLink() *os.File {
	r.t.Helper()
	driver, err := os.OpenFile(r.path("link"), os.O_RDWR|syscall.O_NOCTTY, 0)
	orFatal(r.t, err)
	r.t.Cleanup(func() { driver.Close() })
	return driver
}

// checkRecording holds the saved file against the sample's truth and, if that is not "", the printed timeline.
func (r *running) checkRecording(sample, printed string) {
	r.t.Helper()
	file := r.path("out.pcapng")
	events := tracetest.Decode(tracetest.Records(r.t, file), trace.Options{Level: trace.APDULevel})
	if got, want := tracetest.APDUs(events), tracetest.TruthOf(r.t, sample).APDUs; !slices.Equal(got, want) {
		r.t.Errorf("the file has the APDUs\n%v\nwant\n%v", got, want)
	}
	if info, err := os.Stat(file); err != nil || info.Mode() != 0o600 {
		r.t.Errorf("the file is %v, %v", info, err)
	}
	var decoded strings.Builder
	if run([]string{"decode", file}, nil, &decoded, io.Discard); printed != "" && decoded.String() != printed {
		r.t.Errorf("printed live:\n%s\nfrom the file:\n%s", printed, &decoded)
	}
}

func send(t *testing.T, to io.Writer, data []byte) {
	t.Helper()
	_, err := to.Write(data)
	orFatal(t, err)
}

func unhex(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return data
}

// relay plays both parties of a recording through a proxy, and checks that each gets the other's bytes.
func relay(t *testing.T, records []capture.Record, driver, reader *os.File) {
	t.Helper()
	for _, r := range records {
		from, to := driver, reader
		if r.Dir == decode.FromReader {
			from, to = reader, driver
		}
		send(t, from, r.Data)
		got := make([]byte, len(r.Data))
		if _, err := io.ReadFull(to, got); err != nil || !bytes.Equal(got, r.Data) {
			t.Fatalf("forwarded %X, want %X: %v", got, r.Data, err)
		}
	}
}

const twinSample, gemSample = "pcaps/twin-t1.pcap", "pcaps/gempc410-t1.pcap"

func recording(t *testing.T, sample string) []capture.Record {
	return tracetest.Records(t, tracetest.Path(sample))
}

func TestSniffTaps(t *testing.T) {
	for _, sample := range []string{twinSample, gemSample} {
		for _, wires := range []string{"one wire", "two wires"} {
			t.Run(sample+" on "+wires, func(t *testing.T) {
				t.Parallel()
				host := newWire(t)
				reader, ports := host, []string{"--port", host.port.Name()}
				if wires == "two wires" {
					reader = newWire(t)
					ports = []string{"--host-port", host.port.Name(), "--reader-port", reader.port.Name()}
				}
				r := sniffing(t, append(ports, "-w", "out.pcapng")...)
				size := func() int64 {
					info, err := os.Stat(r.path("out.pcapng"))
					orFatal(t, err)
					return info.Size()
				}
				for _, record := range recording(t, sample) {
					before := size()
					send(t, map[decode.Direction]wire{decode.FromHost: host, decode.FromReader: reader}[record.Dir], record.Data)
					awaitLive(t, "the chunk to be saved", func() bool { return size() > before })
				}
				awaitLive(t, "the live timeline", func() bool { return strings.Contains(r.stdout.String(), "UPDATE BINARY") })
				r.stop(syscall.SIGINT, statusDone)
				r.checkRecording(sample, r.stdout.String())
				if waiting, err := unix.IoctlGetInt(int(host.Fd()), unix.TIOCINQ); err != nil || waiting > 0 {
					t.Errorf("the tap wrote %d bytes: %v", waiting, err)
				}
			})
		}
	}
}

func TestSniffProxyEndsOnEachSignal(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			reader := newWire(t)
			// env undoes a nohup that the tests may run under.
			r := prepare(t, "env", "--default-signal", "ccidscope", "sniff", "--proxy", reader.port.Name(), "--link", "link", "-w", "out.pcapng").listening()
			relay(t, recording(t, twinSample), r.openLink(), reader.File)
			if signal == syscall.SIGKILL {
				r.stop(signal, -1)
				r.checkRecording(twinSample, "")
				return
			}
			r.stop(signal, statusDone)
			r.checkRecording(twinSample, r.stdout.String())
			if _, err := os.Lstat(r.path("link")); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("the link is still there: %v", err)
			}
		})
	}
}

func TestSniffGoesOnWithoutItsOutput(t *testing.T) {
	for _, state := range []string{"blocked", "closed"} {
		t.Run(state, func(t *testing.T) {
			t.Parallel()
			pipe, stdout, err := os.Pipe()
			orFatal(t, err)
			defer pipe.Close()
			defer stdout.Close()
			_, err = unix.FcntlInt(stdout.Fd(), unix.F_SETPIPE_SZ, 4096)
			orFatal(t, err)
			if state == "closed" {
				pipe.Close()
			}
			reader := newWire(t)
			r := prepare(t, "ccidscope", "sniff", "-v", "--proxy", reader.port.Name(), "--link", "link", "-w", "out.pcapng")
			r.Stdout = stdout
			relay(t, recording(t, twinSample), r.listening().openLink(), reader.File)
			r.stop(syscall.SIGTERM, statusDone)
			r.checkRecording(twinSample, "")
		})
	}
}

var gbpStatusPoll = unhex("42 00 01 17 54")

func TestSniffWithNothingButAClosedOutputEnds(t *testing.T) {
	pipe, stdout, err := os.Pipe()
	orFatal(t, err)
	defer stdout.Close()
	pipe.Close()
	line := newWire(t)
	r := prepare(t, "ccidscope", "sniff", "--port", line.port.Name())
	r.Stdout = stdout
	r.listening()
	send(t, line, gbpStatusPoll)
	r.exits(statusDone)
}

func TestSniffFollowsConfigureSIOLine(t *testing.T) {
	host, reader := newWire(t), newWire(t)
	r := sniffing(t, "--host-port", host.port.Name(), "--reader-port", reader.port.Name())
	// The first asks for 19200 baud, with a wrong EDC.
	send(t, host, unhex("42 00 02 0A 03 FF"))
	awaitLive(t, "the damaged block", func() bool { return strings.Contains(r.stdout.String(), "gbp.") })
	send(t, host, unhex("42 00 02 0A 02 48"))
	r.says("38400 8N1")
	if host.speed() != 38400 || reader.speed() != 38400 || strings.Contains(r.stderr.String(), "19200") {
		t.Errorf("the ports are at %d and %d\n%s", host.speed(), reader.speed(), &r.stderr)
	}
}

func TestSniffSuggestsOtherSpeeds(t *testing.T) {
	line := newWire(t)
	r := sniffing(t, "--port", line.port.Name(), "--baud", "38400")
	send(t, line, unhex("00 F8 80 00 78 FE"))
	r.says("no frame in 6 bytes at 38400 8N1: the speed is probably wrong; try --baud 9600").says("or --baud 115200")
	r.stop(syscall.SIGINT, statusDone)
}

func TestSniffFailures(t *testing.T) {
	t.Run("unplugged", func(t *testing.T) {
		line := newWire(t)
		r := sniffing(t, "--port", line.port.Name(), "-w", "out.pcapng")
		send(t, line, gbpStatusPoll)
		awaitLive(t, "the chunk to be saved", func() bool { return len(r.saved()) > 0 })
		line.Close()
		if r.exits(statusError).says("unplugged; plug it in"); !bytes.Equal(r.saved(), gbpStatusPoll) {
			t.Errorf("saved %X", r.saved())
		}
	})
	t.Run("busy", func(t *testing.T) {
		port := newWire(t).port.Name()
		sniffing(t, "--port", port)
		prepare(t, "ccidscope", "sniff", "--port", port).start().exits(statusError).says("is busy: stop the program")
	})
	t.Run("full disk", func(t *testing.T) {
		r := prepare(t, "ccidscope", "sniff", "--proxy", newWire(t).port.Name(), "--link", "link", "-w", "/dev/full")
		r.start().exits(statusError).says("the disk is full").says("free some space")
		if _, err := os.Lstat(r.path("link")); err == nil {
			t.Error("the link is still there")
		}
	})
	t.Run("no room for a packet", func(t *testing.T) {
		line := newWire(t)
		r := prepare(t, "sh", "-c", "ulimit -f 1; exec ccidscope sniff -w out.pcapng --port "+line.port.Name()).listening()
		send(t, line, gbpStatusPoll)
		awaitLive(t, "the chunk to be saved", func() bool { return len(r.saved()) > 0 })
		send(t, line, bytes.Repeat(gbpStatusPoll, 400))
		r.exits(statusError).says("the file holds all that came before")
		if records := tracetest.Records(t, r.path("out.pcapng")); len(records) == 0 {
			t.Error("the file is empty")
		}
	})
}

func TestSniffOverwritesWhenForced(t *testing.T) {
	line := newWire(t)
	r := prepare(t, "ccidscope", "sniff", "--port", line.port.Name(), "-w", "out.pcapng", "--force")
	orFatal(t, os.WriteFile(r.path("out.pcapng"), make([]byte, 1<<16), 0o644))
	r.listening()
	for _, record := range recording(t, gemSample) {
		send(t, line, record.Data)
	}
	awaitLive(t, "every byte to be saved", func() bool { return len(r.saved()) == totalBytes(recording(t, gemSample)) })
	r.stop(syscall.SIGINT, statusDone)
	r.checkRecording(gemSample, r.stdout.String())
}

func totalBytes(records []capture.Record) (total int) {
	for _, r := range records {
		total += len(r.Data)
	}
	return total
}
