package pcapfile

import (
	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// The sizes of the headers that are only stepped over.
const (
	loopbackHeader = 4
	cookedHeader   = 16
	cooked2Header  = 20
	udpHeader      = 8
)

// network finds UDP datagrams, reusing its layers from packet to packet.
type network struct {
	ethernet layers.Ethernet
	vlan     layers.Dot1Q
	ip4      layers.IPv4
	ip6      layers.IPv6
	udp      layers.UDP
}

// findUDP decodes a packet into n.udp, and reports whether it is a datagram or the start of one.
// The copy that an ICMP error quotes is not.
func (n *network) findUDP(link linkType, data []byte) bool {
	data = n.findIP(link, data)
	if len(data) == 0 {
		return false
	}
	const ip4Protocol, ip6NextHeader, udp = 9, 6, byte(layers.IPProtocolUDP)
	switch version := data[0] >> 4; {
	case version == 4 && len(data) > ip4Protocol && data[ip4Protocol] == udp:
		if n.ip4.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil || n.ip4.FragOffset != 0 {
			return false
		}
		data = n.ip4.Payload
	case version == 6 && len(data) > ip6NextHeader && data[ip6NextHeader] == udp:
		if n.ip6.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return false
		}
		data = n.ip6.Payload
	default:
		return false
	}
	return n.udp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil
}

// findIP returns what follows the link-layer header, or nil if that says it is not IP.
func (n *network) findIP(link linkType, data []byte) []byte {
	var protocol layers.EthernetType
	switch {
	case link == linkRawIP, link == linkIPv4, link == linkIPv6:
		return data
	case link == linkNull, link == linkLoop:
		// The address family's value and byte order vary by system, so the IP version decides.
		return data[min(loopbackHeader, len(data)):]
	case link == linkCooked && len(data) >= cookedHeader:
		protocol, data = layers.EthernetType(bigEndian.uint16(data[cookedHeader-2:])), data[cookedHeader:]
	case link == linkCooked2 && len(data) >= cooked2Header:
		protocol, data = layers.EthernetType(bigEndian.uint16(data)), data[cooked2Header:]
	case link == linkEthernet && n.ethernet.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil:
		protocol, data = n.ethernet.EthernetType, n.ethernet.Payload
	}
	for (protocol == layers.EthernetTypeDot1Q || protocol == layers.EthernetTypeQinQ) &&
		n.vlan.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil {
		protocol, data = n.vlan.Type, n.vlan.Payload
	}
	if protocol != layers.EthernetTypeIPv4 && protocol != layers.EthernetTypeIPv6 {
		return nil
	}
	return data
}
