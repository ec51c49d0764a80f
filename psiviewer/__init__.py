"""psiviewer"""
