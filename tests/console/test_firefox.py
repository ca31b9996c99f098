"""The main path, in a second browser."""

import asyncio

from support.firefox import firefox_on


def test_signing_in_finding_a_client_supposing_a_trade_and_signing_out(guarded, tmp_path):
    async def walk():
        async with firefox_on(f"{guarded.url}#q=abc", tmp_path) as tab:
            await tab.fill("[name=token]", "for-cm1")
            await tab.click("button")
            await tab.sees("#totals", "₹93,31,000.00")
            await tab.click("#found .standing")
            await tab.click("#what-if button")
            await tab.sees("#outcome", "7,75,000.00")
            await tab.click("#tabs [href*=forecast]")
            await tab.sees("#days-ahead", "Collateral is short by Rs 43.31 lakh on 2026-12-24")
            await tab.click("#sign-out button")
            await tab.sees("[name=token]")

    asyncio.run(walk())
