package spec

import "math/bits"

func one(b bool) int {
	if b {
		return 1
	}
	return 0
}

func length(x int) int { return bits.Len(uint(x)) }

func hash(x uint64) uint32 { return uint32(x * 0x9E3779B97F4A7C15 >> 32) }

func (m *Model) read(count int) {
	for range count {
		m.code <<= 8
		if len(m.payload) > 0 {
			m.code, m.payload = m.code|uint64(m.payload[0]), m.payload[1:]
		}
	}
}

func (m *Model) narrow(skip, size uint64) {
	m.code -= skip
	if m.width = size; m.width < 1<<32 {
		m.read(4)
		m.width <<= 32
	}
}

func (m *Model) uniform(n int) int {
	step := m.width / uint64(n)
	v := min(m.code/step, uint64(n-1))
	m.narrow(v*step, step)
	return int(v)
}

func (m *Model) decide(a, b, c int) bool {
	i := min(max((int(m.w[a])+int(m.w[b])+int(m.w[c]))>>5+384, 0), 767)
	odds := uint64(32+i%32) << (i / 32)
	p := (odds << 16) / (odds + 131072)
	split := (m.width >> 16) * p
	yes := m.code < split
	if yes {
		m.narrow(0, split)
	} else {
		m.narrow(split, m.width-split)
	}
	err := one(yes)*65536 - int(p)
	m.w[a] += int16((err + 32) >> 6)
	m.w[b] += int16((err + 128) >> 8)
	m.w[c] += int16((err + 128) >> 8)
	return yes
}

func (m *Model) symbol(a, b int) int {
	low := func(i int) uint64 { return uint64((m.d[a].edge[i]+m.d[b].edge[i])/2 + i) }
	step, s := m.width>>15, 15
	for low(s) > m.code/step {
		s--
	}
	m.narrow(low(s)*step, (low(s+1)-low(s))*step)
	for _, index := range []int{a, b}[:1+one(b != a)] {
		d := &m.d[index]
		rate := length(d.uses + 2)
		for i := 1; i <= 15; i++ {
			d.edge[i] += one(i > s)*(32752>>rate) - d.edge[i]>>rate
		}
		d.uses = min(d.uses+1, 30)
	}
	return s
}

func (m *Model) child(parent int, kind, context uint32) int {
	h := hash(uint64(context<<3 | kind))
	i, tag := int(h>>20), int(h&0x7FE0|0x8000)
	if m.d[i].tag != tag {
		m.d[i] = distribution{edge: m.d[parent].edge, tag: tag}
	}
	return i
}
