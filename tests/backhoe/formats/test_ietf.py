"""RFC 8345 topologies."""

import json

import pytest


def link(a, b, **more):
    return {"link-id": f"{a}>{b}", "source": {"source-node": a}, "destination": {"dest-node": b}, **more}


def both(a, b, **more):
    return [link(a, b, **more), link(b, a, **more)]


def network(id, nodes, links, **more):
    nodes = [{"node-id": node} if isinstance(node, str) else node for node in nodes]
    return {"network-id": id, "node": nodes, "ietf-network-topology:link": links, **more}


def part(id, type, roadm):
    supports = [{"network-ref": "clli-network", "node-ref": "hall"}, {"network-ref": "x", "node-ref": roadm}]
    return {"node-id": id, "org-openroadm-common-network:node-type": type, "supporting-node": supports}


def typed(type, **oms):
    return {"org-openroadm-common-network:link-type": type, "org-openroadm-network-topology:OMS-attributes": oms}


def span(*sections):
    return {"link-concatenation": [{"SRLG-Id": id, "SRLG-length": metres} for id, metres in sections]}


AMPLIFIED = [{"section-element": {"span": span((0, 80_000))}}, {"section-element": {"ila": {}}}] * 2
OPENROADM = network(
    "openroadm-topology",
    [part(f"{roadm}{n}", "DEGREE", roadm) for roadm in "AB" for n in (1, 2, 3)] + [part("X", "XPONDER", "X")],
    [
        *both("A1", "A2", **typed("EXPRESS-LINK")),
        link("X", "A1", **typed("XPONDER-OUTPUT")),
        *both("A1", "B1", **typed("ROADM-TO-ROADM", span=span((7, 20_000), (8, "10500.0")))),
        *both("A2", "B2", **typed("ROADM-TO-ROADM", **{"amplified-link": {"amplified-link": AMPLIFIED}})),
        *both("A3", "B3", **typed("ROADM-TO-ROADM", span=span((7, 1))), **{"link-length": "44.00"}),
    ],
)
OTN = network("otn-topology", ["X", "Y"], both("X", "Y", **typed("OTN-LINK")))


@pytest.mark.parametrize(
    "document",
    [
        {"ietf-network:networks": {"network": [OTN, OPENROADM]}},
        {"ietf-network:network": [OPENROADM]},
        {"network": [OPENROADM]},
        {"data": {"networks": {"network": OPENROADM}}},
        [OPENROADM],
    ],
)
def test_openroadm_gives_roadms_lengths_and_risk_groups(read, document):
    found = read(json.dumps(document)).network
    assert list(found.node) == ["A", "B"]
    assert [(link.km, link.spans) for link in found.links] == [(30.5, ("7", "8")), (160, ("A-B.2",)), (44, ("7",))]


def test_lightpaths_are_not_taken_for_fibres(refusal):
    assert "lightpaths, not fibres" in refusal(json.dumps({"network": [OTN]}))


def test_the_te_topology_nearest_to_the_fibre_gives_names_places_and_srlgs(read):
    te = {"te-node-attributes": {"name": "Oslo"}, "geolocation": {"latitude": "59.9", "longitude": "10.7"}}
    srlgs = {"ietf-te-topology:te": {"te-link-attributes": {"te-srlgs": {"value": [4, 5]}}}}
    packet = network("1", "ABC", [*both("A", "B"), *both("B", "C")], **{"network-types": {"x:eth-tran-topology": {}}})
    nodes = [{"node-id": "10.0.0.1", "ietf-te-topology:te": te}, "B"]
    optical = network("2", nodes, [*both("10.0.0.1", "B", **srlgs), link("B", "abroad")])
    reading = read(json.dumps({"ietf-network:networks": {"network": [packet, optical]}}))
    (found,) = reading.network.links
    assert (found.a, found.b, found.spans, reading.network.nodes[0].lat) == ("Oslo", "B", ("4", "5"), 59.9)
    assert 'only "2" is read' in reading.warnings[0] and 'dropped link "B>abroad"' in reading.warnings[1]


XML = """<data><networks xmlns="urn:ietf:params:xml:ns:yang:ietf-network"><network><network-id>n</network-id>
<node><node-id>A</node-id></node><node><node-id>B</node-id></node>
<link><link-id>1</link-id><source><source-node>A</source-node></source>
<destination><dest-node>B</dest-node></destination><te><te-link-attributes><te-srlgs><value>3</value></te-srlgs>
<OMS-elements><OMS-element><fiber><length>40</length></fiber></OMS-element>
<OMS-element><fiber><length>2.5</length></fiber></OMS-element></OMS-elements></te-link-attributes></te></link>
</network></networks></data>"""


def test_netconf_xml_is_read_as_the_json_is(read):
    (found,) = read(XML).network.links
    assert (found.a, found.b, found.km, found.spans) == ("A", "B", 42.5, ("3",))


def on(*supports):
    return {"supporting-link": [{"network-ref": under, "link-ref": id} for under, id in supports]}


def te(**attributes):
    return {"ietf-te-topology:te": {"te-link-attributes": attributes}}


@pytest.mark.parametrize(
    "state",
    [
        te(**{"admin-status": "down"}),
        te(**{"admin-status": "maintenance"}),
        {"ietf-te-topology:te": {"oper-status": "down"}},
        {"org-openroadm-common-network:administrative-state": "outOfService"},
        on(("cables", "P>Q")),
    ],
)
def test_a_link_that_is_down_in_either_direction_carries_nothing(read, state):
    links = [*both("A", "B", **te(**{"admin-status": "up"})), link("B", "C"), link("C", "B", **state), *both("A", "C")]
    cables = network("cables", "PQ", [link("P", "Q", **te(**{"admin-status": "down"}))])
    reading = read(json.dumps({"network": [network("wdm", "ABC", links), cables]}))
    assert [each.id for each in reading.network.links] == ["A-B", "A-C"]
    assert any('link "C>B" is down' in warning for warning in reading.warnings)


def test_a_link_that_is_down_leaves_the_one_parallel_to_it(read):
    links = [*both("A", "B"), *both("A", "B", **te(**{"admin-status": "down"}))[::-1]]
    assert len(read(json.dumps({"network": [network("wdm", "AB", links)]})).network.links) == 1


def test_links_on_one_supporting_link_share_a_span_through_every_layer(read):
    links = [link("A", "B", **on(("cables", "x"))), link("A", "C", **on(("cables", "x")))]
    links += [link("B", "C", **on(("cables", "P>Q"))), link("C", "D", **on(("cables", "Q>R"), ("other", "x")))]
    ducted = [link(*ends, **on(("ducts", "d"), ("cables", "P>Q" if ends == "PQ" else "y"))) for ends in ("PQ", "QR")]
    found = read(json.dumps({"network": [network("wdm", "ABCD", links), network("cables", "PQR", ducted)]})).network
    shared = {span: links for span, links in found.spans.items() if len(links) > 1}
    assert shared == {"cables/x": ("A-B", "A-C"), "ducts/d": ("B-C", "C-D")}


def test_a_network_that_is_all_down_is_refused_with_the_cause(refusal):
    down = network("n", ["A", "B"], both("A", "B", te={"oper-status": "down"}))
    assert "every link of this network is down" in refusal(json.dumps({"networks": {"network": [down]}}))
