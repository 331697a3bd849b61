def test_the_command_line_prints_a_page(offerlens):
    assert offerlens("manual", "input-tables.md").out.startswith("# Input tables\n")
    assert "input-tables" in offerlens("manual", "inputs", status=1).said
