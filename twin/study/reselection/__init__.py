"""How often should modes be reselected?"""
