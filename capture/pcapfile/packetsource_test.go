package pcapfile

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture"
)

func expectSameRecords(t *testing.T, name string, file []byte, link linkType) {
	t.Helper()
	var packets gopacket.PacketDataSource
	var err error
	if _, isPcap := pcapOrder(file); isPcap {
		var reader *pcapgo.Reader
		reader, err = pcapgo.NewReader(bytes.NewReader(file))
		must(t, err)
		reader.SetSnaplen(maxPacketSize)
		packets = reader
	} else {
		packets, err = pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
		must(t, err)
	}
	got, err := drain(NewPacketSource(packets, uint16(link)))
	must(t, err)
	if want := recordsOf(t, file); len(want) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %d records that are not the file's %d", name, len(got), len(want))
	}
}

func TestPacketSourceGivesTheRecordsOfTheFile(t *testing.T) {
	paths, err := filepath.Glob(samples + "*.pcap")
	if len(paths) == 0 {
		t.Fatal("no samples: ", err)
	}
	for _, path := range paths {
		file := sample(t, filepath.Base(path))
		expectSameRecords(t, path, file, linkType(littleEndian.uint32(file[20:])))
	}
	for name, c := range map[string]struct {
		link linkType
		file []byte
	}{
		"macOS, over 255":       {linkDarwin, pcapOf(le, linkDarwin, 0, darwinSession()...)},
		"an analyzer, over 255": {linkWireFull, pcapOf(le, linkWireFull, 0, wireSession()...)},
		"a snap length":         {linkSerial, pcapOf(le, linkSerial, serialHeader+1, serialChunk(1, "010203"))},
		"usbmon0 and its bus":   {linkUsbmonMapped, twiceSeen()},
		"two serial lines": {linkSerial, slices.Concat(section(le), describe(le, linkSerial, 0), describe(le, linkSerial, 0),
			enhanced(le, 0, 1, serialChunk(1, "01")), enhanced(le, 1, 2, serialChunk(1, "02")))},
	} {
		expectSameRecords(t, name, c.file, c.link)
	}
}

// chunks gives a byte of a serial line for each of infos, and then err.
type chunks struct {
	infos []gopacket.CaptureInfo
	err   error
}

func (c *chunks) ReadPacketData() ([]byte, gopacket.CaptureInfo, error) {
	if len(c.infos) == 0 {
		return nil, gopacket.CaptureInfo{}, c.err
	}
	info := c.infos[0]
	c.infos = c.infos[1:]
	return serialChunk(1, "01"), info, nil
}

func TestPacketSourceReadsCaptureInfo(t *testing.T) {
	for _, c := range []struct {
		name    string
		info    gopacket.CaptureInfo
		time    capture.Time
		missing int
	}{
		{name: "nothing"},
		{name: "a time of day", info: gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 1)}, time: capture.Time{Nanos: 1e18 + 1, Clock: capture.Wall}},
		{name: "a clock that was never set", info: gopacket.CaptureInfo{Timestamp: time.Unix(5, 0)}, time: capture.Time{Nanos: 5e9, Clock: capture.Relative}},
		{name: "too late", info: gopacket.CaptureInfo{Timestamp: time.Unix(1e10, 0)}},
		{name: "a snap length", info: gopacket.CaptureInfo{Length: serialHeader + 4}, missing: 3},
		{name: "an unknown length", info: gopacket.CaptureInfo{Length: unknownSize}, missing: capture.UnknownLength},
		{name: "any interface can be the first", info: gopacket.CaptureInfo{InterfaceIndex: 7}},
	} {
		records, err := drain(NewPacketSource(&chunks{[]gopacket.CaptureInfo{c.info}, io.EOF}, uint16(linkSerial)))
		if err != nil || len(records) != 1 || records[0].Time != c.time || records[0].Missing != c.missing || records[0].Link != "serial" {
			t.Errorf("%s: got %+v, %v", c.name, records, err)
		}
	}
}

func TestPacketSourceErrorKeepsItsCause(t *testing.T) {
	records, err := drain(NewPacketSource(&chunks{make([]gopacket.CaptureInfo, 2), io.ErrUnexpectedEOF}, uint16(linkSerial)))
	if len(records) != 2 || !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), "packet 3") {
		t.Errorf("got %d records and %v", len(records), err)
	}
}

func TestPacketSourceLimitsInterfaces(t *testing.T) {
	infos := make([]gopacket.CaptureInfo, maxInterfaces+1)
	for i := range infos {
		infos[i].InterfaceIndex = i
	}
	records, err := drain(NewPacketSource(&chunks{infos, io.EOF}, uint16(linkSerial)))
	if len(records) != maxInterfaces || err == nil || !strings.Contains(err.Error(), "limit of 1024") {
		t.Errorf("got %d records and %v", len(records), err)
	}
}
